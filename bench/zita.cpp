// zita-convolver behind a C interface, set up as its own example programs do.
#include <sched.h>
#include <string.h>
#include <unistd.h>
#include <zita-convolver.h>

extern "C" {

// `taps` is outputs by inputs by count. Returns null if zita refuses the sizes.
Convproc* zita_new(float* taps, int outputs, int inputs, int count, int block) {
  Convproc* zita = new Convproc;
  zita->set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
  if (zita->configure(inputs, outputs, count, block, block, Convproc::MAXPART, 1)) return nullptr;
  for (int output = 0; output < outputs; output++)
    for (int input = 0; input < inputs; input++, taps += count)
      if (zita->impdata_create(input, output, 1, taps, 0, count)) return nullptr;
  if (zita->start_process(0, SCHED_OTHER)) return nullptr;
  usleep(50000);  // its threads must be waiting before the first block
  return zita;
}

// One block, in planar rows, with a wait for every thread that is due.
void zita_process(Convproc* zita, const float* x, float* y, int outputs, int inputs, int block) {
  for (int i = 0; i < inputs; i++) memcpy(zita->inpdata(i), x + i * block, block * sizeof(float));
  zita->process(true);
  for (int i = 0; i < outputs; i++) memcpy(y + i * block, zita->outdata(i), block * sizeof(float));
}

void zita_free(Convproc* zita) {
  zita->stop_process();
  delete zita;
}
}
