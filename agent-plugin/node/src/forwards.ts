import {
  splitForwardId,
  traceHeader,
  type Plaintext,
  type Role,
  type TraceDecorator,
  type TracedMessage,
} from './message.ts'

/**
 * Headers for the forwards that a handler wraps around a message, outermost first. The sender of `X` numbers them from
 * `X.1`; the handler of a forward `X.n` goes on from `n`, unless `full-route` is false.
 */
export function forwardHeaders(
  message: TracedMessage,
  decorator: TraceDecorator | undefined,
  role: Role,
  count: number,
): Plaintext[] {
  // A mediator can't add its report to a message that it can't open.
  if (!decorator || decorator.target === 'message') return []
  const { target, 'full-route': fullRoute } = decorator
  if (role === 'receive' && fullRoute === false) return []
  const [base, position] = (message.isForward && splitForwardId(message.id)) || [message.id, 0]
  return Array.from({ length: count }, (_, index) => ({
    [message.isV2 ? 'id' : '@id']: `${base}.${position + index + 1}`,
    ...traceHeader({ target, ...(fullRoute !== undefined && { 'full-route': fullRoute }) }, message.isV2),
  }))
}
