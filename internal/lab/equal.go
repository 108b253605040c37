package lab

import "reflect"

// Equal ends the test unless two values are deeply equal. What names them in the message.
func Equal[Value any](t T, what string, got, want Value) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}
