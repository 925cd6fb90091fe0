/**
 * The 52-bit key that an id's reports are stored under. It is part of the stored format: never change it.
 * Two ids may share a key, since readers compare the ids themselves.
 */
export function keyOf(id: string): number {
  let low = 0x9747b28c
  let high = 0x3c6ef372
  for (let index = 0; index < id.length; index++) {
    const unit = id.charCodeAt(index)
    low = Math.imul(low ^ unit, 0x85ebca6b)
    high = Math.imul(high ^ unit, 0xc2b2ae35)
    low ^= high >>> 15
    high ^= low >>> 13
  }
  low = Math.imul(low ^ (high >>> 16), 0x27d4eb2f)
  high = Math.imul(high ^ (low >>> 16), 0x165667b1)
  return (high >>> 12) * 2 ** 32 + ((low ^ (low >>> 15)) >>> 0)
}
