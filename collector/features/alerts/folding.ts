import { OTHER_CAUSES, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'

/** What one alert of a rule is about. An alert that spans handlers has a `group` and no `handler`. */
export type AlertSubject = Pick<AlertRecord, 'handler' | 'group' | 'tenant' | 'cause'>

export function subjectKey({ handler, group, tenant, cause }: AlertSubject): string {
  return JSON.stringify([handler, group, tenant, cause])
}

/** What the names of a crowd share: `wallet-*` for `wallet-17` and `wallet-ann`, and `#` for names that are only ids. */
export function familyOf(handler: string): string | undefined {
  const parts = handler.split(/(?<=[^\p{L}\p{N}])/u)
  const numbered = parts.findIndex((part) => /\p{N}/u.test(part))
  if (numbered < 0) return parts.length > 1 ? `${parts.slice(0, -1).join('')}*` : undefined
  const word = /^\p{L}{3,}(?=\p{N}+(?:[^\p{L}\p{N}]|$))/u.exec(parts[numbered] ?? '')?.[0] ?? ''
  const stem = parts.slice(0, numbered).join('') + (/^[a-f]+$/i.test(word) ? '' : word)
  return stem ? `${stem}*` : '#'
}

/** One way in which many alerts become one. */
interface Fold {
  /** The wider subject that this one would be folded into. */
  widen(subject: AlertSubject): AlertSubject | undefined
  /** How many alerts under one wider subject may be open, and how many may have opened lately. */
  maxOpen: number
  maxRecent?: number
}

function inFamily({ handler, tenant }: AlertSubject, cause: string): AlertSubject | undefined {
  const group = handler === null ? undefined : familyOf(handler)
  return group === undefined ? undefined : { handler: null, group, tenant, cause }
}

function inTenant({ tenant }: AlertSubject, cause: string): AlertSubject | undefined {
  return tenant === undefined ? undefined : { handler: null, group: '*', tenant, cause }
}

/** Narrowest first, so that a flood is taken out before it can use up a limit that it shares with others. */
const FOLDS: Fold[] = [
  { widen: (subject) => inFamily(subject, subject.cause), maxOpen: alertLimits.handlersPerCauseInFamily },
  { widen: (subject) => inTenant(subject, subject.cause), maxOpen: alertLimits.handlersPerCauseInFamily },
  {
    widen: ({ handler, group, cause }) => ((handler ?? group) ? { handler: null, group: '*', cause } : undefined),
    maxOpen: alertLimits.handlersPerCause,
  },
  {
    widen: ({ handler, group, tenant }) => ({ handler, group, tenant, cause: OTHER_CAUSES }),
    ...alertLimits.perHandler,
  },
  { widen: (subject) => inFamily(subject, OTHER_CAUSES), ...alertLimits.perHandler },
  { widen: (subject) => inTenant(subject, OTHER_CAUSES), ...alertLimits.perHandler },
  { widen: () => ({ handler: null, group: '*', cause: OTHER_CAUSES }), ...alertLimits.perRule },
]

function countByWiderSubject({ widen }: Fold, subjects: AlertSubject[]): Map<string, number> {
  const counts = new Map<string, number>()
  for (const subject of subjects) {
    const wider = widen(subject)
    const key = wider && subjectKey(wider)
    if (key && key !== subjectKey(subject)) counts.set(key, (counts.get(key) ?? 0) + 1)
  }
  return counts
}

/**
 * Widens the subjects of a batch's entries that are to be folded. `open` holds the rule's open alerts by `subjectKey`.
 * Subjects that don't all fit under a limit are all folded, which leaves the room for what comes after the flood.
 */
export function foldSubjects(
  entries: { subject: AlertSubject }[],
  open: ReadonlyMap<string, AlertRecord>,
  nowMs: number,
): void {
  for (const fold of FOLDS) {
    const unplaced = entries
      .map((entry) => ({ entry, key: subjectKey(entry.subject) }))
      .filter(({ key }) => !open.has(key))
    const fresh = new Map(unplaced.map(({ key, entry }) => [key, entry.subject]))
    if (!fresh.size) break
    const { widen, maxOpen, maxRecent = Infinity } = fold
    const alerts = [...open.values()]
    const recent = alerts.filter(({ openedAt }) => Math.abs(nowMs - Date.parse(openedAt)) < alertLimits.recentMs)
    const openCounts = countByWiderSubject(fold, [...alerts, ...fresh.values()])
    const recentCounts = countByWiderSubject(fold, [...recent, ...fresh.values()])
    const folded = new Map<string, AlertSubject>()
    for (const [key, subject] of fresh) {
      const wider = widen(subject)
      if (!wider) continue
      const widerKey = subjectKey(wider)
      // A cause that already spans handlers takes in any more of them. A new cause is listed apart if there is room.
      const isKnown = wider.cause !== OTHER_CAUSES && open.has(widerKey)
      const isFull = (openCounts.get(widerKey) ?? 0) > maxOpen || (recentCounts.get(widerKey) ?? 0) > maxRecent
      if (isKnown || isFull) folded.set(key, wider)
    }
    for (const { entry, key } of unplaced) entry.subject = folded.get(key) ?? entry.subject
  }
}
