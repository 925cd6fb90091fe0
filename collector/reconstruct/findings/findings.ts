import type { Finding, FindingKind } from '../model/thread.ts'
import { awaitingReply } from './awaiting-reply.ts'
import { clockSkew } from './clock-skew.ts'
import { controllerUnreachable } from './controller-unreachable.ts'
import { duplicateDelivery } from './duplicate-delivery.ts'
import type { AddFinding, Evidence, Finder } from './finder.ts'
import { handlerError, secondaryError } from './handler-error.ts'
import { missingHop } from './missing-hop.ts'
import { noReceipt } from './no-receipt.ts'
import { notVerified } from './not-verified.ts'
import { prefixBeforeSilence, prefixMismatch } from './prefix-mismatch.ts'
import { problemReport } from './problem-report.ts'
import { retried } from './retried.ts'
import { unexpectedMessage } from './unexpected-message.ts'
import { unfinished } from './unfinished.ts'
import { versionMismatch } from './version-mismatch.ts'

/** Causes before their symptoms. */
const FINDERS: { kind: FindingKind; find: Finder }[] = [
  { kind: 'not-verified', find: notVerified },
  { kind: 'handler-error', find: handlerError },
  { kind: 'problem-report', find: problemReport },
  { kind: 'handler-error', find: secondaryError },
  { kind: 'controller-unreachable', find: controllerUnreachable },
  { kind: 'prefix-mismatch', find: prefixBeforeSilence },
  { kind: 'no-receipt', find: noReceipt },
  { kind: 'unfinished', find: unfinished },
  { kind: 'awaiting-reply', find: awaitingReply },
  { kind: 'missing-hop', find: missingHop },
  { kind: 'retried', find: retried },
  { kind: 'duplicate-delivery', find: duplicateDelivery },
  { kind: 'unexpected-message', find: unexpectedMessage },
  { kind: 'version-mismatch', find: versionMismatch },
  { kind: 'prefix-mismatch', find: prefixMismatch },
  { kind: 'clock-skew', find: clockSkew },
]

export const MAX_FINDINGS_OF_A_KIND = 20

/** Faults, then notes. Past the limit for a kind, one note counts the rest. */
export function findAll(evidence: Evidence): Finding[] {
  const faults: Finding[] = []
  const notes: Finding[] = []
  let kind: FindingKind = 'handler-error'
  let count = 0
  const add: AddFinding = (severity, route, handler, text, more) => {
    if (++count > MAX_FINDINGS_OF_A_KIND) return
    const list = severity === 'fault' ? faults : notes
    list.push({ kind, severity, messageId: route?.id ?? null, handler, text, ...more })
  }
  for (const finder of FINDERS) {
    kind = finder.kind
    count = 0
    finder.find(evidence, add)
    if (count <= MAX_FINDINGS_OF_A_KIND) continue
    const text = `Findings of this kind that are not listed: ${count - MAX_FINDINGS_OF_A_KIND}.`
    notes.push({ kind, severity: 'note', messageId: null, handler: null, text })
  }
  return notes.length > 0 ? faults.concat(notes) : faults
}
