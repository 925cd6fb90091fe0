import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { isProblemReportName } from '../../../protocol/type-uri.ts'
import type { FindingKind, Hop, ThreadSummary } from '../../reconstruct/model/thread.ts'
import { timeOfDay } from '../problems/words.ts'
import { LAST_STEP_AT } from '../table/thread-table.ts'
import type { Situation } from './plain-words.ts'

export const SITUATION_COLUMNS = `step_name, step_ms, ${LAST_STEP_AT} AS lastStep, hop_message, hop_kind, hop_outcome,
  hop_queued, problem_kind, problem_cause`

export interface SituationRow {
  step_name: string[]
  step_ms: (number | null)[]
  /** Counted from 1. */
  lastStep: number
  hop_message: string[]
  hop_kind: Hop['kind'][]
  hop_outcome: Hop['outcome'][]
  hop_queued: boolean[]
  problem_kind: FindingKind | ''
  problem_cause: string
}

/** Only a wallet plays these. */
const PERSONS_ROLES = ['holder', 'prover']
/** A wallet plays these as a rule, which decides where both parties are traced. */
const USUAL_ROLES = ['requester', 'invitee', 'receiver']

function personIn({ parties }: ThreadSummary): ThreadSummary['parties'][number] | undefined {
  return (
    parties.find(({ role }) => PERSONS_ROLES.includes(role)) ??
    parties.find(({ handler }) => handler === null) ??
    parties.find(({ role }) => USUAL_ROLES.includes(role))
  )
}

/** A step's time is known by its end. That of the first, and of one that still waits, is the nearest to its start. */
function timeOfStep({ startedAt }: ThreadSummary, { step_ms: lengths }: SituationRow, index: number): number {
  const through = index === 0 ? [] : lengths.slice(0, index + 1)
  return through.reduce<number>((ms, length) => ms + (length ?? 0), Date.parse(startedAt))
}

export function situationOf(thread: ThreadSummary, row: SituationRow, catalogue: Catalogue, nowMs: number): Situation {
  const hops = row.hop_message.map((message, index) => ({
    message,
    kind: row.hop_kind[index],
    hasFailed: row.hop_outcome[index] === 'ERR',
    isQueued: Boolean(row.hop_queued[index]),
  }))
  const failed =
    row.problem_kind === 'handler-error'
      ? hops.find(({ hasFailed, message }) => hasFailed && !isProblemReportName(message))
      : undefined
  const index = failed ? row.step_name.indexOf(failed.message) : row.lastStep - 1
  const step = row.step_name[index] ?? ''
  const own = hops.filter(({ message }) => message === step)

  const { protocol, status, result, findings } = thread
  const person = personIn(thread)
  const sender = protocol && catalogue.stepsOf(protocol.name, protocol.version)?.find(({ name }) => name === step)?.from
  return {
    protocol: protocol?.name ?? '',
    step,
    time: timeOfDay(timeOfStep(thread, row, index), nowMs),
    isToPerson: sender && person ? sender !== person.role : isSentTo(person?.handler ?? null, thread, own),
    status,
    result,
    trouble: {
      kind: row.problem_kind,
      cause: row.problem_cause,
      isAtWallet: person !== undefined && person.handler === findings[0]?.handler,
    },
    failedHop: failed?.kind,
    isQueued: own.some(({ isQueued }) => isQueued),
  }
}

/** For a message that either party may send. If the wallet is not traced, whatever a traced agent receives came from it. */
function isSentTo(wallet: string | null, { route }: ThreadSummary, hops: { kind: Hop['kind'] | undefined }[]): boolean {
  return wallet === null ? hops.at(-1)?.kind !== 'receive' : route.handlers[0] !== wallet
}
