// Package tun carries IP over a packet link, through a TUN interface on Linux.
//
// [Open] makes the interface, and a [Bridge] joins it to a [net.PacketConn]. Each IP
// packet is one link packet, unchanged.
package tun

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/sync/errgroup"
)

const (
	maxPacket     = 65535
	maxNeighbours = 1024
)

// A Bridge passes packets between a device and a link. While the link's queue is full
// the device is not read, so the kernel's queue fills and TCP slows down.
type Bridge struct {
	Device io.ReadWriteCloser // a packet for each Read and Write
	Conn   net.PacketConn
	To     net.Addr

	// Learn sends a packet to the station that its IP destination was last heard from,
	// and only otherwise to To.
	Learn bool

	Warn func(string) // hears of packets that are dropped; may be nil

	mu         sync.Mutex
	neighbours map[netip.Addr]net.Addr
}

// Run goes on until ctx ends or either side closes. It closes both.
func (b *Bridge) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	group.Go(b.send)
	group.Go(b.receive)
	<-running.Done()
	b.Device.Close()
	b.Conn.Close()
	if err := group.Wait(); ctx.Err() == nil && !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

func (b *Bridge) send() error {
	packet := make([]byte, maxPacket)
	for {
		n, err := b.Device.Read(packet)
		if err != nil {
			return fmt.Errorf("reading the interface: %w", err)
		}
		_, destination, _ := addresses(packet[:n])
		b.mu.Lock()
		to, known := b.neighbours[destination]
		b.mu.Unlock()
		if !known {
			to = b.To
		}
		if _, err := b.Conn.WriteTo(packet[:n], to); err != nil {
			return err
		}
	}
}

func (b *Bridge) receive() error {
	packet := make([]byte, maxPacket)
	for {
		n, from, err := b.Conn.ReadFrom(packet)
		if err != nil {
			return err
		}
		source, _, ok := addresses(packet[:n])
		if !ok {
			b.warnf("dropped a packet from station %v that is not IP", from)
			continue
		}
		if b.Learn && !source.IsMulticast() {
			b.learn(source, from)
		}
		if _, err := b.Device.Write(packet[:n]); err != nil {
			b.warnf("dropped an IP packet from station %v: %v: is the interface up?", from, err)
		}
	}
}

func (b *Bridge) learn(ip netip.Addr, station net.Addr) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.neighbours == nil || len(b.neighbours) == maxNeighbours {
		b.neighbours = map[netip.Addr]net.Addr{}
	}
	b.neighbours[ip] = station
}

func (b *Bridge) warnf(format string, args ...any) {
	if b.Warn != nil {
		b.Warn(fmt.Sprintf(format, args...))
	}
}

func addresses(packet []byte) (source, destination netip.Addr, ok bool) {
	switch {
	case len(packet) >= 20 && packet[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:])), true
	case len(packet) >= 40 && packet[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:])), true
	}
	return source, destination, false
}
