// The network of scenarios/ptp4l-three.yaml under a clknetsim that is already built.
import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { launch, measure } from './measure.js';

/** Each of the two cables between two hosts. */
const CABLE = '(+ 50e-9 (* 50e-9 (exponential)))';

/** There ptp4l removes files for real, which could be those of the machine's own. */
const OWN_RUN_FOLDER = ['unshare', '--mount', 'sh', '-ec', 'mount -t tmpfs none /var/run; exec "$@"', 'sh'];

/** Undefined without `CLKNETSIM_DIR`. */
export function findPeer() {
  if (!process.env.CLKNETSIM_DIR) return undefined;
  const [server, library] = ['clknetsim', 'clknetsim.so'].map((name) =>
    resolve(process.env.CLKNETSIM_DIR, name),
  );
  if (!existsSync(server) || !existsSync(library))
    throw new Error(
      `CLKNETSIM_DIR must hold a built clknetsim and clknetsim.so: ${process.env.CLKNETSIM_DIR}`,
    );
  return { server, library };
}

function settingsOf(node, nodes) {
  const delays = nodes
    .filter((other) => other !== node)
    .map((other) => `node${node}_delay${other} = (+ ${CABLE} ${CABLE})`);
  const client = ['offset = 0.1', 'freq = (+ 100e-6 (sum (* 1e-9 (normal))))', 'start = 9'];
  return node === 1 ? delays : [...delays, ...client.map((setting) => `node${node}_${setting}`)];
}

export const measurePeer = ({ server, library }, count, durationS) =>
  measure(async (folder) => {
    const nodes = Array.from({ length: count }, (_, at) => at + 1);
    const socket = join(folder, 'socket');
    writeFileSync(join(folder, 'conf'), `${nodes.flatMap((node) => settingsOf(node, nodes)).join('\n')}\n`);
    const simulator = launch(
      [server, '-l', String(durationS), '-s', socket, 'conf', String(count)],
      folder,
      'stats',
    );
    const programs = nodes.map((node) => {
      const env = [`LD_PRELOAD=${library}`, `CLKNETSIM_NODE=${node}`, `CLKNETSIM_SOCKET=${socket}`];
      const flags = node === 1 ? ['--priority1', '100'] : [];
      return launch(
        [...OWN_RUN_FOLDER, 'env', ...env, 'ptp4l', '-i', 'eth0', '-m', ...flags],
        folder,
        `${node}.log`,
      );
    });
    // The simulator would wait for ever for a program that has failed to start.
    for (const { ended } of programs)
      void ended.then(() => setTimeout(() => simulator.child.kill(), 5000).unref());
    try {
      await simulator.succeeded();
    } finally {
      for (const { child } of programs) child.kill('SIGKILL');
      await Promise.all(programs.map(({ ended }) => ended));
    }
    for (const { output } of programs.slice(1))
      if ((output().match(/ s2 /g)?.length ?? 0) < durationS - 60)
        throw new Error(`ptp4l did not stay locked under clknetsim:\n${output().slice(-2000)}`);
  });
