import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { captureLab } from '../../src/lab/capture.js';
import { scratchFolder } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

/** Wireshark's `PI_WARN`. */
const WARNING = 0x600000;

export function configFile(...lines) {
  const path = join(scratchFolder(), 'conf');
  writeFileSync(path, `${lines.join('\n')}\n`);
  return path;
}

/** A ptp4l on eth0, with these settings and, for a unicast client, this table of `[transport, address]`. */
export function ptp4l(settings = {}, servers = []) {
  const lines = ['[global]', ...Object.entries(settings).map((entry) => entry.join(' '))];
  if (servers.length > 0) {
    lines.push('[unicast_master_table]', 'table_id 1', 'logQueryInterval 0');
    lines.push(...servers.map((entry) => entry.join(' ')), '[eth0]', 'unicast_master_table 1');
  }
  return `ptp4l -i eth0 -m -q -f ${configFile(...lines)}`;
}

/** Runs a scenario in virtual time. It keeps every frame for tshark. */
export async function runCaptured(scenario) {
  const chunks = [];
  const run = await runVirtual(scenario, {
    before(lab) {
      // One end of a link sees both directions.
      captureLab(lab, (bytes) => chunks.push(bytes), { nics: lab.links.map(({ ends }) => ends[0]) });
    },
  });
  const file = join(scratchFolder(), 'capture.pcapng');
  writeFileSync(file, Buffer.concat(chunks));
  const checks = ['-o', 'ip.check_checksum:TRUE', '-o', 'udp.check_checksum:TRUE'];
  const decode = (...fields) =>
    execFileSync(
      'tshark',
      ['-n', '-r', file, ...checks, '-T', 'json', ...fields.flatMap((field) => ['-e', field])],
      {
        encoding: 'utf8',
        stdio: ['ignore', 'pipe', 'ignore'],
        maxBuffer: 1 << 28,
      },
    );
  return {
    ...run,
    /** Checks that tshark finds no fault with any frame, and gives the distinct values of each field. */
    decodeCleanly(...fields) {
      const frames = JSON.parse(
        decode('_ws.col.Protocol', '_ws.malformed', '_ws.expert.severity', '_ws.expert.message', ...fields),
      ).map(({ _source }) => _source.layers);
      const faulty = frames.filter(
        (frame) =>
          frame['_ws.malformed'] || frame['_ws.expert.severity']?.some((level) => Number(level) >= WARNING),
      );
      expect(faulty.slice(0, 3)).toEqual([]);
      const distinct = (field) => [...new Set(frames.flatMap((frame) => frame[field] ?? []))].sort();
      expect(distinct('_ws.col.Protocol').filter((name) => !['ARP', 'ICMPv6'].includes(name))).toEqual([
        'PTPv2',
      ]);
      return fields.map(distinct);
    },
  };
}
