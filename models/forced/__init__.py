"""Records of forced oscillations, drawn anew for each seed from a linearised grid."""
