package backend_test

func (hardship) impose() error { return nil }
