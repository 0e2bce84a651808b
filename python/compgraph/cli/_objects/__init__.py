"""What `objects`, `segment` and `measure` share: from label images to tables and pictures.

A command that finds objects adds the flags of `flags.add_results`, and calls `finding.label_file`.
"""
