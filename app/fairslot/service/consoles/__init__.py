"""What the pages ask of the service: figures, a leg's story, the rule for Confirm, and the merge of edits."""
