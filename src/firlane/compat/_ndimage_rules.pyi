from firlane.compat._gate import Rule

correlate1d: Rule
correlate: Rule

def trust(modes: dict[int, str], same_bits: bool) -> None: ...
