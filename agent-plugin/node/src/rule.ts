import { fold } from '../../../protocol/type-uri.ts'
import { splitForwardId, type TracedMessage } from './message.ts'
import type { Settings } from './options.ts'

/** Which messages the operator wants traced without anybody's asking. */
export interface Rule {
  /** For an outbound message: whether to ask for tracing. */
  decorates(message: TracedMessage): boolean
  /** For an inbound message: whether to report its thread from here on, with no change on the wire. */
  follows(message: TracedMessage): boolean
  /** Whether `reportAll` takes this one message. */
  reports(message: TracedMessage): boolean
  /** Whether a thread is sure to be reported, whichever process has its messages. A function needs a message to say. */
  covers(threadId: string, protocol: string): boolean
}

const NO_MESSAGE = { type: '', parentThreadId: undefined, isForward: false, isV2: false, request: undefined }

export function createRule({ decorate, reportAll, exclude, sampleRate }: Settings): Rule {
  const isExcluded = ofProtocols(exclude)
  const isWanted =
    typeof decorate === 'string' ? () => decorate === 'all' : Array.isArray(decorate) ? ofProtocols(decorate) : decorate
  const isPicked = (message: TracedMessage): boolean =>
    !isExcluded(message) && (sampleRate === 1 || crc32(sampleKey(message)) / 2 ** 32 < sampleRate)
  const decorates: Rule['decorates'] = (message) => isPicked(message) && (isWanted as Rule['decorates'])(message)
  return {
    decorates,
    // A forward is somebody else's thread, passing through.
    follows: (message) => reportAll !== false && !message.isForward && decorates(message),
    reports: (message) => reportAll === true && isPicked(message),
    covers(threadId, protocol) {
      const message = { ...NO_MESSAGE, id: threadId, threadId, protocol }
      return (reportAll === true && isPicked(message)) || (typeof decorate !== 'function' && decorates(message))
    },
  }
}

function ofProtocols(names: readonly string[]): (message: TracedMessage) => boolean {
  const folded = new Set(names.map(fold))
  return ({ protocol }) => folded.size > 0 && protocol !== undefined && folded.has(fold(protocol))
}

/** A mediator can't see the thread; the id of the message inside is the thread's when that message opens it. */
function sampleKey({ id, threadId, isForward }: TracedMessage): string {
  return isForward ? (splitForwardId(id)?.[0] ?? id) : threadId
}

/** The CRC-32 of zlib, which every language has, so that all agents sample the same threads. */
export function crc32(text: string): number {
  let crc = -1
  for (const byte of new TextEncoder().encode(text)) {
    crc ^= byte
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1))
  }
  return ~crc >>> 0
}
