import { type Host, type PhcFile, PIN_FUNCTIONS, PTP_EXTTS } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { NS_PER_S } from '../../sim/units.js';
import { pinFunctionOf } from '../ioctl/phc.js';
import { AttributeFile, countIn } from './attribute-file.js';
import { type Attribute, type FileNode, type Folder, listing, selection, text } from './node.js';

/** The first `count` decimal numbers of what was written. */
function numbersIn(written: string, count: number): number[] {
  const fields = written.split(/\s+/).slice(0, count);
  if (fields.length < count || !fields.every((field) => /^[+-]?\d{1,15}$/.test(field)))
    throw new SysError('EINVAL', `this file takes ${count} numbers`);
  return fields.map(Number);
}

function withPhc<T>(host: Host, index: number, use: (phc: PhcFile) => T): T {
  const phc = host.openPhc(index);
  try {
    return use(phc);
  } finally {
    phc.close();
  }
}

/** `/sys/class/ptp/ptpN`. */
function phcFolder(host: Host, index: number): Folder {
  const on = <T>(use: (phc: PhcFile) => T): T => withPhc(host, index, use);
  const [caps, { name, vclocks }] = on((phc) => [phc.getCaps(), phc.getAttributes()] as const);
  const control = (count: number, store: (phc: PhcFile, values: number[]) => void): Attribute => ({
    kind: 'attribute',
    read: () => '',
    write: (written) => on((phc) => store(phc, numbersIn(written, count))),
  });
  const pin = (at: number): [string, FileNode] => [
    on((phc) => phc.getPin(at).name),
    {
      ...control(2, (phc, [func = 0, chan = 0]) => phc.setPin(at, pinFunctionOf(func), chan)),
      read() {
        const { func, chan } = on((phc) => phc.getPin(at));
        return `${PIN_FUNCTIONS.indexOf(func)} ${chan}\n`;
      },
    },
  ];
  const nextEvent = (): string => {
    const event = on((phc) => phc.readFifo());
    return event ? `${event.index} ${event.ns / NS_PER_S} ${event.ns % NS_PER_S}\n` : '';
  };
  // Reading takes an event, so it must not be written out as a stand-in.
  const fifo: FileNode = {
    kind: 'device',
    open(writable) {
      if (writable) throw new SysError('EACCES', 'fifo cannot be written');
      return new AttributeFile(nextEvent, () => {
        throw new SysError('EBADF', 'fifo is open read-only');
      });
    },
  };
  const toNs = (s = 0, ns = 0): bigint => BigInt(s) * NS_PER_S + BigInt(ns);

  return selection({
    clock_name: text(() => name),
    max_adjustment: text(() => caps.maxAdjPpb),
    n_alarms: text(() => 0),
    n_external_timestamps: text(() => caps.extTsChannels),
    n_periodic_outputs: text(() => caps.perOutChannels),
    n_programmable_pins: text(() => caps.pins),
    pps_available: text(() => Number(caps.pps)),
    ...(caps.maxPhaseAdjNs > 0 && { max_phase_adjustment: text(() => caps.maxPhaseAdjNs) }),
    ...(caps.pins > 0 && { pins: listing(Array.from({ length: caps.pins }, (_, at) => pin(at))) }),
    ...(caps.pps && { pps_enable: control(1, (phc, [enable]) => phc.enablePps(enable !== 0)) }),
    ...(caps.extTsChannels > 0 && {
      fifo,
      extts_enable: control(2, (phc, [chan = 0, enable]) =>
        phc.requestExtts(chan, enable ? PTP_EXTTS.ENABLE_FEATURE : 0, false),
      ),
    }),
    ...(caps.perOutChannels > 0 && {
      period: control(5, (phc, [chan = 0, startS, startNs, periodS, periodNs]) =>
        phc.requestPerout({ index: chan, startNs: toNs(startS, startNs), periodNs: toNs(periodS, periodNs) }),
      ),
    }),
    ...(vclocks && {
      n_vclocks: text(
        () => on((phc) => phc.getAttributes().vclocks?.indexes.length ?? 0),
        (written) => on((phc) => void phc.setVclocks(countIn(written))),
      ),
      max_vclocks: text(
        () => on((phc) => phc.getAttributes().vclocks?.max ?? 0),
        (written) => on((phc) => phc.setMaxVclocks(countIn(written))),
      ),
      ...Object.fromEntries(phcFolders(host, vclocks.indexes).entries),
    }),
  });
}

export const phcFolders = (host: Host, indexes: readonly number[]): Folder =>
  listing(indexes.map((index) => [`ptp${index}`, phcFolder(host, index)]));
