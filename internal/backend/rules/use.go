package rules

// Use is a call that takes a permission and changes nothing that is modelled, such as a read.
type Use struct {
	Need
	// Purpose completes "which is needed to".
	Purpose string
	// IfActive lets the call pass on a node that is gone.
	IfActive bool
}

func (c Use) judge(j *judgement) {
	if !c.IfActive || j.Active(c.Resource) != nil {
		j.Require(FieldTarget, c.Permission, j.Find(FieldTarget, c.Resource), c.Purpose)
	}
}
