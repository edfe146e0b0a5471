"""The inner code, which corrects the edits within one oligo.

A *message* and its Reed-Solomon parities make a *codeword* of bytes, which is spelled in bases as
an oligo. A *strand* is the oligo with any flanks, and a *draft* is what the reads say of a strand.

Read in this order: `code` encodes; `trellis` gives the likelihood of a draft under any strand;
`scoring` turns that into the odds of a candidate codeword; `guess_and_check` (with `reed_solomon`)
and `ordered_statistics` (with `detours`) propose candidates; `decoder` runs them all.
"""
