package probe

// Observer is told what a table does, for the sake of metrics. Its functions may be nil.
type Observer struct {
	// OnProbe is told the outcome of each probe.
	OnProbe func(kind Kind, err error)
	// OnDownload is told how many bytes of a body a probe has read.
	OnDownload func(bytes int64)
	// OnOverBudget is told of each download that was left out, because the budget was spent.
	OnOverBudget func()
	// OnResize is told by how much the number of targets has changed.
	OnResize func(by int)
	// OnForget is told of each target that is forgotten.
	OnForget func(Cause)
	// OnRefuse is told of each target that gets no entry, because its address has MaxHosts names in use.
	OnRefuse func()
}

// complete returns the observer with a function that does nothing in the place of each nil.
func (o Observer) complete() Observer {
	if o.OnProbe == nil {
		o.OnProbe = func(Kind, error) {}
	}
	if o.OnDownload == nil {
		o.OnDownload = func(int64) {}
	}
	if o.OnOverBudget == nil {
		o.OnOverBudget = func() {}
	}
	if o.OnResize == nil {
		o.OnResize = func(int) {}
	}
	if o.OnForget == nil {
		o.OnForget = func(Cause) {}
	}
	if o.OnRefuse == nil {
		o.OnRefuse = func() {}
	}
	return o
}
