package metric

import (
	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// counters has the series of each counter by its subsystem and name. It is filled as the program starts.
var counters = make(map[counterName][]prometheus.Collector)

type counterName struct {
	subsystem Subsystem
	name      string
}

// Total adds up all the series of a counter. It is 0 for one that the program does not have.
func (s Subsystem) Total(name string) float64 { return Sum(counters[counterName{s, name}]...) }

// Sum adds up all the series of some counters.
func Sum(collectors ...prometheus.Collector) (sum float64) {
	series := make(chan prometheus.Metric)
	go func() {
		defer close(series)
		for _, c := range collectors {
			c.Collect(series)
		}
	}()
	for one := range series {
		var value dto.Metric
		if one.Write(&value) == nil {
			sum += value.GetCounter().GetValue()
		}
	}
	return sum
}

// keep makes a counter's series count for Total.
func (s Subsystem) keep(name string, series *prometheus.CounterVec) *prometheus.CounterVec {
	key := counterName{s, name}
	counters[key] = append(counters[key], series)
	return series
}
