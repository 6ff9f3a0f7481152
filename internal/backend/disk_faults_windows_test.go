package backend_test

func (diskFault) impose() error { return nil }
