/** The 1,000 frequency values of NIST SP 1065's test set, a second apart, summed into time error. */
export function nistPhaseNs() {
  const phaseNs = [0];
  for (let n = 1234567890; phaseNs.length <= 1000; n = (16807 * n) % 2147483647)
    phaseNs.push(phaseNs.at(-1) + (n / 2147483647) * 1e9);
  return phaseNs;
}
