package authority

// Waiting counts the changes in the queue.
func (z *Zone) Waiting() int { return z.queue.length() }
