export const IPSEC_OPERATIONS = {};
