"""The reference: the semidefinite relaxation and Algorithm 1, through CVXPY."""
