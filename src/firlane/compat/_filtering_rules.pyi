from firlane.compat._gate import Rule

lfilter: Rule
filtfilt: Rule
upfirdn: Rule
resample_poly: Rule
decimate: Rule
