// Package memcap lets a program that imports it run under a tight limit on its
// address space, such as "ulimit -v 1048576".
//
// Go's runtime reserves 0.8 GB of addresses. Loading radio libraries makes it start
// its threads through glibc, which reserves 64 MiB more for each while there is any
// left, so that the next thread or the next growth of the heap crashes. glibc takes
// the setting against that only at start-up, so the program restarts itself with it.
package memcap
