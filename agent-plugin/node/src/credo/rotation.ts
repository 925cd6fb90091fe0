import type { DidCommConnectionRecord, DidCommMessage } from '@credo-ts/didcomm'
import type { Plaintext } from '../message.ts'

// Credo refuses a DID rotation with a problem report that has no `~thread`. It is reported on the rotation's thread.

export function isThreadlessRefusal({ type, thread }: DidCommMessage): boolean {
  return type.endsWith('/did-rotate/1.0/problem-report') && !thread?.threadId
}

/** The thread of the rotation that waits for an answer on this connection. Every replica has it, in the stored record. */
export function openRotationOf(connection: DidCommConnectionRecord | undefined): string | undefined {
  return connection?.metadata.get<{ threadId: string }>('_internal/didRotate')?.threadId
}

/** The plaintext as the tracer is to read it. What goes on the wire is left alone. */
export function onRotationThread(plaintext: Plaintext, message: DidCommMessage, thid: string | undefined): Plaintext {
  return thid !== undefined && isThreadlessRefusal(message) ? { ...plaintext, '~thread': { thid } } : plaintext
}
