// Package damage has the error with which all parts of the journal report stored bytes that are
// not as they were written.
package damage

import (
	"errors"
	"fmt"
)

// Err matches every error that Errorf makes.
var Err = errors.New("the database is damaged")

// Errorf returns an error that matches Err and says what is damaged.
func Errorf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", Err, fmt.Sprintf(format, args...))
}
