"""Reserve that is offered, held and called."""
