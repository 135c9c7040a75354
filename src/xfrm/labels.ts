import { SysError } from '../sim/errno.js';

export const LABEL_PERMISSIONS = ['sendto', 'recvfrom', 'setcontext'] as const;
export type LabelPermission = (typeof LABEL_PERMISSIONS)[number];
/** Stands in a rule for no context at all: a program without one, or traffic outside any labelled SA. */
const UNLABELLED = 'unlabeled';
const LONGEST_CONTEXT = 1024;

export interface LabelRule {
  /** A program's context. */
  readonly subject: string;
  /** An SA's or a policy's context. */
  readonly object: string;
  readonly permissions: readonly LabelPermission[];
}

/** A small stand-in for an SELinux policy's association class. With no table, everything is allowed. */
export class Labels {
  /** `defaultContext` is that of programs that were given none of their own. */
  constructor(
    private readonly defaultContext?: string,
    readonly rules?: readonly LabelRule[],
  ) {}

  allows(subject: string | undefined, object: string | undefined, permission: LabelPermission): boolean {
    subject ??= this.defaultContext ?? UNLABELLED;
    object ??= UNLABELLED;
    return (
      this.rules?.some(
        (rule) => rule.subject === subject && rule.object === object && rule.permissions.includes(permission),
      ) ?? true
    );
  }

  /** As under SELinux, a program with a context sends only through a labelled SA of that very context. */
  canSendThrough(subject: string | undefined, saContext: string): boolean {
    return (
      (subject ?? this.defaultContext ?? saContext) === saContext && this.allows(subject, saContext, 'sendto')
    );
  }

  /** For adding or deleting an SA or a policy. */
  checkSetContext(subject: string | undefined, context: string | undefined): void {
    if (context === undefined) return;
    if (context === '' || context.length > LONGEST_CONTEXT)
      throw new SysError('EINVAL', `a security context has 1 to ${LONGEST_CONTEXT} characters`);
    if (!this.allows(subject, context, 'setcontext'))
      throw new SysError('EACCES', `no rule allows this program setcontext on ${context}`);
  }
}

export const NO_LABELS = new Labels();
