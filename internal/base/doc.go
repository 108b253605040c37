// Package base groups the small parts that know nothing of DNS. Every other folder may import
// them, and they import nothing else of Waypost.
//
//   - textfile reads text as people save it, and filewatch notices edits.
//   - durable writes files so that a crash leaves the old content or the new.
//   - duration, bytesize and hostport read durations, sizes and addresses from settings.
//   - logging has the interface of a logger, and the way to keep a line from repeating.
//   - packed is the sorted map in which zones and tables keep their data.
//   - progress lets long work say how far it has come.
//   - pool shares an open thing among its users, and closes it after the last.
//   - wait pauses until a time has passed or a context has ended.
package base
