import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { Decoder } from './decoder.ts'
import type { Piece } from './piece.ts'

export const MAX_BODY_REPORTS = 100_000
/** A plain report takes one step, and one in a CSV row or an Elasticsearch hit a few dozen. */
const MAX_BODY_STEPS = 2_000_000
export const SLICE_BYTES = 256 * 1024

/** A parse can take thirty times the memory of its text, so past this size only those of ordinary reports are kept. */
const ALWAYS_PARSED_BYTES = 2 ** 20
/** A value weighs 1, and an object or a list this much more. */
const CONTAINER_WEIGHT = 8
const ORDINARY_WEIGHT = 32

/** A would-be report: its JSON text on one line and its parse, or else why it can't be one. */
export type Candidate = { json: string; value: unknown } | { reason: string; excerpt: string }

/** The body has more in it than one request may. The message is for the client. */
export class CrowdedBodyError extends Error {
  override name = 'CrowdedBodyError'

  constructor(fault: string) {
    super(`The body ${fault}. Send smaller batches, or use didtrace import.`)
  }
}

/** What is left of `budget` after weighing this value and all inside it; negative if it runs out. */
function budgetAfter(value: unknown, budget: number): number {
  if (typeof value !== 'object' || value === null) return budget
  budget -= CONTAINER_WEIGHT
  if (Array.isArray(value) && value.length > budget) return -1
  for (const name in value) {
    budget = budgetAfter((value as Record<string, unknown>)[name], budget - 1)
    if (budget < 0) break
  }
  return budget
}

function parsedOnDemand(json: string): Candidate {
  return {
    json,
    get value(): unknown {
      return JSON.parse(json)
    },
  }
}

/** The would-be reports of a body that is already gunzipped, in order. The other lines of a log are none. */
export function decodeBody(bytes: Buffer): Candidate[] {
  return bodyDecoder(bytes.length)(bytes, true)
}

/** Like `decodeBody`, letting other work in between slices: a crafted body can take seconds. */
export async function decodeBodyInSlices(bytes: Buffer): Promise<Candidate[]> {
  const decode = bodyDecoder(bytes.length)
  for (let start = 0; ; start += SLICE_BYTES) {
    const isLast = start + SLICE_BYTES >= bytes.length
    const candidates = decode(bytes.subarray(start, start + SLICE_BYTES), isLast)
    if (isLast) return candidates
    await yieldToEventLoop()
  }
}

/** Gives a function that takes the next bytes of a body, and returns all the candidates so far. */
function bodyDecoder(bodyBytes: number): (bytes: Buffer, isLast: boolean) => Candidate[] {
  let candidates: Candidate[] = []
  let isLog = false
  let steps = 0

  function step(count = 1): void {
    steps += count
    if (steps > MAX_BODY_STEPS) throw new CrowdedBodyError('has too many lines, cells and nested values')
  }
  function add(piece: Piece): void {
    if (piece.kind === 'report' && piece.isLogged && !isLog) {
      isLog = true
      candidates = candidates.filter((earlier) => (earlier as Piece).kind !== 'other')
    }
    if (piece.kind === 'other' && isLog) return
    if (candidates.length === MAX_BODY_REPORTS)
      throw new CrowdedBodyError(`is over the limit of ${MAX_BODY_REPORTS} reports`)
    const isBulky =
      piece.kind === 'report' && bodyBytes > ALWAYS_PARSED_BYTES && budgetAfter(piece.value, ORDINARY_WEIGHT) < 0
    candidates.push(isBulky ? parsedOnDemand(piece.json) : piece)
  }

  const decoder = new Decoder(add, { step, isPosted: true })
  return (bytes, isLast) => {
    decoder.push(bytes, isLast)
    return candidates
  }
}
