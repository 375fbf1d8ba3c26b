"""Networks: FCAs that share flights, and give an airline one place to report to and one feed to follow.

- `members` loads a network's FCAs, and `membership` says what an FCA needs to be one.
- `identities` says which spellings are one leg, and whose it is.
- `updates` takes a carrier's rows. `rows` checks them, `reports` keeps them, and `informing` makes a member's news.
- `settling` stores a change with all that follows from it. `table` and `feed` are what it leaves for readers.
- `standing` and `inheriting` bring a carrier's terms of trade and its legs' figures into each member.
"""
