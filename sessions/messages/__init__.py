"""What the processes of a live run say to each other, as types that both ends share.

Messages on pipes and to the operator are dataclasses. Those on the LSL streams are typed dictionaries, since
their JSON is a published format that the recorder passes on and stores untouched, unknown fields included.
"""
