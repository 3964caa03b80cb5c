package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/skua-sdr/skua/internal/transfer"
	"github.com/skua-sdr/skua/mac"
	"github.com/skua-sdr/skua/radio"
)

// fileTransfers are --send and --receive.
type fileTransfers struct {
	run            *linkRun
	data, verdicts *radio.PacketConn

	input    *os.File // nil for standard input
	size     int64
	progress *fileProgress
	output   *fileSink

	sending             context.Context
	failSending         context.CancelCauseFunc
	sendErr, receiveErr error
	confirmed           bool  // the receiver has the file
	unacknowledged      int64 // of the file's packets
}

func (t *fileTransfers) open(r *linkRun) (err error) {
	t.run, t.size = r, -1
	t.sending, t.failSending = context.WithCancelCause(r.ctx)
	if r.send != "" && r.send != "-" {
		if t.input, err = openFile(r.ctx, func() (*os.File, error) { return os.Open(r.send) }); err != nil {
			return err
		}
		switch stat, err := t.input.Stat(); {
		case err != nil:
			return err
		case stat.IsDir():
			return wrongCall(fmt.Errorf("%s is a folder: send one file, such as an archive of it", r.send))
		case stat.Mode().IsRegular():
			t.size = stat.Size()
		}
	}
	if r.receive != "" {
		t.output, err = newFileSink(r)
	}
	return err
}

func (t *fileTransfers) close() error {
	if t.input != nil {
		t.input.Close()
	}
	if t.output != nil {
		return t.output.discard()
	}
	return nil
}

func (t *fileTransfers) result() error { return errors.Join(t.sendErr, t.receiveErr) }

// start stops the station once the files are done, if it has nothing else to carry.
func (t *fileTransfers) start(mode radio.Mode) (err error) {
	r := t.run
	if r.send == "" && r.receive == "" {
		return nil
	}
	if t.data, err = r.station.ListenPacket(mac.PortFile); err != nil {
		return err
	}
	if t.verdicts, err = r.station.ListenPacket(mac.PortReceipt); err != nil {
		return err
	}
	t.progress = newFileProgress(r, "Sending "+r.send, t.size)
	r.serve(func() error {
		var both sync.WaitGroup
		if r.send != "" {
			both.Go(func() { t.sendErr = t.explain("sending "+r.send, t.send()) })
		}
		if r.receive != "" {
			both.Go(func() { t.receiveErr = t.explain("receiving "+r.receive, t.receive()) })
		}
		both.Wait()
		if t.confirmed {
			t.linger(mode)
		}
		t.data.Close()
		if len(r.kiss) > 0 || r.tun != "" || r.settings.Relay {
			if err := t.result(); err != nil && r.ctx.Err() == nil {
				r.console.warn(err.Error())
			}
			return nil
		}
		return context.Canceled
	})
	return nil
}

func (t *fileTransfers) explain(what string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.Canceled), errors.Is(err, net.ErrClosed), errors.Is(err, mac.ErrStopped), t.run.cmd.Context().Err() != nil:
		err = errors.New("the station stopped before the file was confirmed")
	case errors.Is(err, mac.ErrRefused):
		err = fmt.Errorf("station %v is not taking a file: start it with --receive", t.run.peer)
	case errors.Is(err, mac.ErrNoAnswer):
		err = fmt.Errorf("undelivered: %w: check that station %v is running, with the same mode and key", err, t.run.peer)
	}
	return fmt.Errorf("%s: %w", what, err)
}

// report says whether an outcome was a file's.
func (t *fileTransfers) report(o mac.Outcome) bool {
	if o.Port == mac.PortFile && o.Err != nil {
		t.unacknowledged++
		t.failSending(o.Err)
	} else if offset, ok := transfer.Reached(o.Data); ok && o.Port == mac.PortFile {
		t.progress.show(offset)
	}
	return o.Port == mac.PortFile || o.Port == mac.PortReceipt
}

func (t *fileTransfers) send() error {
	r := t.run
	defer t.failSending(nil)
	defer context.AfterFunc(t.sending, func() { _ = t.data.SetWriteDeadline(time.Now()) })()
	verdict := make(chan []byte, 1)
	go func() {
		sum, err := transfer.Verdict(t.verdicts, r.peer)
		if err != nil {
			t.failSending(err)
			return
		}
		verdict <- sum
	}()
	input := r.cmd.InOrStdin()
	if t.input != nil {
		input = t.input
	}
	sent, err := transfer.Send(t.data, r.peer, interruptible(t.sending, input), t.size)
	if err != nil && t.sending.Err() == nil {
		return err
	}
	go func() {
		// The receiver gives up on its verdict well within this, unless its duty cycle is low.
		const verdictWait = 5 * time.Minute
		if t.data.Drain(t.sending) == nil && t.wait(t.sending, verdictWait) {
			t.failSending(fmt.Errorf("station %v acknowledged it all, but never confirmed the checksum", r.peer))
		}
	}()
	select {
	case sum := <-verdict:
		if !bytes.Equal(sum, sent.Sum) {
			return fmt.Errorf("station %v saved a file with another checksum", r.peer)
		}
		t.confirmed = true
		t.progress.show(sent.Size) // the verdict may outrun the last acknowledgement
		t.progress.finish("Sent %s to station %v", r.send, sent)
		return nil
	case <-t.sending.Done():
		return context.Cause(t.sending)
	}
}

func (t *fileTransfers) receive() error {
	r := t.run
	var peer net.Addr
	if r.peer != mac.Broadcast {
		peer = r.peer
	}
	got, err := transfer.Receive(t.data, t.verdicts, peer, t.output)
	if err == nil {
		t.output.progress.finish("Received %s from station %v", r.receive, got)
	}
	_ = t.verdicts.Drain(r.ctx) // the sender reports a verdict that does not reach it
	return err
}

// linger stays to acknowledge the verdict, and to do so again if that is lost.
func (t *fileTransfers) linger(mode radio.Mode) {
	const ackBytes = 40
	waveform, _ := widestMode(mode).Waveform() // the station is running in it
	ack := time.Duration(float64(waveform.BurstSamples(ackBytes)) / waveform.Info().Rate * float64(time.Second))
	t.wait(t.run.ctx, 100*time.Millisecond+10*t.run.settings.Turnaround+6*ack)
}

// vouchedFor counts the packets that only the checksum showed to have arrived.
func (t *fileTransfers) vouchedFor() int64 {
	if t.confirmed {
		return t.unacknowledged
	}
	return 0
}

// wait reports whether so much of the station's time passed before ctx ended.
func (t *fileTransfers) wait(ctx context.Context, d time.Duration) bool {
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for end := t.run.station.Now() + d; t.run.station.Now() < end; {
		select {
		case <-ctx.Done():
			return false
		case <-ticker.C:
		}
	}
	return true
}

// A fileSink implements [transfer.Sink]. A regular file gets its name only once it is
// whole.
type fileSink struct {
	run      *linkRun
	out      io.Writer
	file     *os.File // nil for standard output
	partial  bool     // file is a temporary one
	written  int64
	progress *fileProgress
}

func newFileSink(r *linkRun) (s *fileSink, err error) {
	s = &fileSink{run: r, out: r.cmd.OutOrStdout()}
	switch stat, missing := os.Stat(r.receive); {
	case r.receive == "-":
		return s, nil
	case isSpecialFile(r.receive):
		s.file, err = openFile(r.ctx, func() (*os.File, error) { return os.OpenFile(r.receive, os.O_WRONLY, 0) })
	case missing == nil && stat.IsDir():
		return nil, wrongCall(fmt.Errorf("%s is a folder: give --receive the name of a file", r.receive))
	case missing == nil && stat.Size() > 0 && !r.force:
		return nil, wrongCall(fmt.Errorf("%s exists: choose another name, or add --force", r.receive))
	default:
		s.file, err = os.OpenFile(fmt.Sprintf("%s.%d.part", r.receive, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		s.partial = true
	}
	if err != nil {
		return nil, err
	}
	s.out = s.file
	return s, nil
}

func (s *fileSink) Begin(from net.Addr, size int64) error {
	if s.written > 0 {
		if !s.partial {
			return fmt.Errorf("station %v started the file again, and what was written cannot be taken back", from)
		}
		s.run.console.warn(fmt.Sprintf("station %v started the file again", from))
		if _, err := s.file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		if err := s.file.Truncate(0); err != nil {
			return err
		}
	}
	s.written, s.progress = 0, newFileProgress(s.run, "Receiving "+s.run.receive, size)
	return nil
}

func (s *fileSink) Write(data []byte) (int, error) {
	s.written += int64(len(data))
	s.progress.show(s.written)
	return s.out.Write(data)
}

func (s *fileSink) Commit() error {
	if !s.partial {
		return nil
	}
	if err := errors.Join(s.file.Sync(), s.file.Close()); err != nil {
		return err
	}
	err := os.Rename(s.file.Name(), s.run.receive)
	s.file = nil // if it could not be renamed it is whole, and is left
	return err
}

func (s *fileSink) discard() error {
	if s.file == nil {
		return nil
	}
	if s.file.Close(); s.partial {
		return os.Remove(s.file.Name())
	}
	return nil
}
