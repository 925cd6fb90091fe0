import { randomUUID } from 'node:crypto'
import { RecordNotFoundError } from '@credo-ts/core'
import type { DidCommQueueTransportRepository, QueuedDidCommMessage } from '@credo-ts/didcomm'

type Row = QueuedDidCommMessage & { connectionId: string }

/** One process's view of a table of waiting messages. A message is offered again until it is acknowledged. */
export function storedQueue(rows: Row[]): DidCommQueueTransportRepository {
  const waitingFor = (id: string): Row[] => rows.filter(({ connectionId }) => connectionId === id)
  return {
    getAvailableMessageCount: (_context, { connectionId }) => waitingFor(connectionId).length,
    takeFromQueue: (_context, { connectionId, limit }) => waitingFor(connectionId).slice(0, limit),
    addMessage(_context, { connectionId, payload }) {
      const id = randomUUID()
      rows.push({ id, connectionId, encryptedMessage: payload, receivedAt: new Date() })
      return id
    },
    removeMessages(_context, { messageIds }) {
      for (const id of messageIds) {
        const index = rows.findIndex((row) => row.id === id)
        if (index < 0) throw new RecordNotFoundError(`record with id ${id} not found.`, { recordType: 'MessageRecord' })
        rows.splice(index, 1)
      }
    },
  }
}
