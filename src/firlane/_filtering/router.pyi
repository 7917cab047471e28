def expected_nanoseconds(
    samples: int,
    taps: int,
    outputs: int,
    channels: int,
    double_precision: bool,
    signal_parts: int,
    taps_parts: int,
    direct: bool,
) -> float: ...
