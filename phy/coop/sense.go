package coop

// Busy implements [phy.CarrierSenser].
func (r *receiver) Busy() bool { return len(r.waiting) > 0 }
