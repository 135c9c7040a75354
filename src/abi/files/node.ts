import type { OpenFile } from '../../host/api.js';

/** An emulated file under `/dev`, `/sys` or `/proc`. */
export type FileNode = Folder | Attribute | Device;

export interface Folder {
  readonly kind: 'folder';
  readonly entries: ReadonlyMap<string, FileNode>;
  /** False where Linux has more in it, so that asking for anything else is an unsupported call. */
  readonly complete: boolean;
  /** What Linux would not have either. */
  readonly absent?: readonly string[];
}

export interface Attribute {
  readonly kind: 'attribute';
  readonly read: () => string;
  readonly write: ((text: string) => void) | undefined;
}

interface Device {
  readonly kind: 'device';
  readonly open: (writable: boolean) => OpenFile;
}

/** A folder that holds all that Linux's would. */
export const listing = (entries: Iterable<readonly [string, FileNode]>): Folder => ({
  kind: 'folder',
  entries: new Map(entries),
  complete: true,
});

/** A folder that holds some of what Linux's would. */
export const selection = (
  entries: Readonly<Record<string, FileNode>>,
  absent?: readonly string[],
): Folder => ({
  ...listing(Object.entries(entries)),
  complete: false,
  absent,
});

/** A file of text, to which a line end is added. */
export const text = (read: () => string | number, write?: (text: string) => void): Attribute => ({
  kind: 'attribute',
  read: () => `${read()}\n`,
  write,
});
