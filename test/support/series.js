/** The 1,000 frequency values of NIST SP 1065's test set, a second apart, summed into time error. */
export function nistPhaseNs() {
  const phaseNs = [0];
  for (let n = 1234567890; phaseNs.length <= 1000; n = (16807 * n) % 2147483647)
    phaseNs.push(phaseNs.at(-1) + (n / 2147483647) * 1e9);
  return phaseNs;
}

/** A built-in server and one client, which is within 1 µs from 60 s on. */
export const syncScenario = (rest = {}) => ({
  version: 1,
  duration: '100s',
  settle: '60s',
  hosts: {
    gm: { nics: { eth0: { address: '192.0.2.1/24' } }, ptp: { role: 'server' } },
    c: {
      nics: { eth0: { address: '192.0.2.2/24', phc: { offset: '1ms', frequency: '10ppm', wander: '1ppb' } } },
      ptp: { role: 'client' },
    },
  },
  links: [{ between: ['gm.eth0', 'c.eth0'], delay: '500ns', jitter: '20ns' }],
  expect: [{ clock: 'c.eth0', maxError: '1us' }],
  ...rest,
});
