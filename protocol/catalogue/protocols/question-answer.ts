import type { ProtocolDefinition } from '../definition.ts'

export const questionAnswer: ProtocolDefinition = {
  name: 'questionanswer',
  versions: ['1.0'],
  source: 'Aries RFC 0113',
  roles: ['questioner', 'responder'],
  messages: {
    // The responder is free to ignore a question, and the questioner to repeat it.
    question: { from: 'questioner', starts: true, after: ['question', 'answer'], ends: true },
    answer: { from: 'responder', after: ['question'], ends: true },
  },
}
