package main

import (
	"net"
	"net/http"
	"time"

	"github.com/cecdpop/cecdpop/bus"
)

// servePages serves the address of an --http flag until stop is called.
func servePages(address string, pages http.Handler) (url string, stop func(), err error) {
	listener, err := net.Listen("tcp", bus.FullAddress(address))
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{Handler: pages, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends with Close; if sooner, the probes say so
	return "http://" + listener.Addr().String(), func() { _ = server.Close() }, nil
}
