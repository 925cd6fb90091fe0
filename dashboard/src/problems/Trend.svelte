<script lang="ts">
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import type { Problems } from '../../../collector/threads/problems/schemas.ts'
  import { counted } from '../format/quantity.ts'
  import { formatTime } from '../format/time.ts'

  interface Props {
    counts: number[]
    span: Pick<Problems, 'from' | 'to' | 'bucketMs'>
    tone: Status
  }

  /** One stray thread must not stand as tall as an outage. */
  const LEAST_PEAK = 5
  const { counts, span, tone }: Props = $props()
  const peak = $derived(Math.max(...counts))
  const startOf = (index: number): string => formatTime(Date.parse(span.from) + index * span.bucketMs)
</script>

<div
  role="img"
  aria-label="Trend: at most {counted(peak, 'thread')}, at {startOf(counts.indexOf(peak))}"
  data-tone={tone}
>
  {#each counts as count, index (index)}
    <span title="{startOf(index)}: {counted(count, 'thread')}">
      {#if count > 0}<i style:height="{(100 * count) / Math.max(peak, LEAST_PEAK)}%"></i>{/if}
    </span>
  {/each}
</div>

<style>
  div {
    display: flex;
    gap: 1px;
    height: 30px;
    border-bottom: 1px solid var(--line-strong);
  }

  span {
    display: flex;
    flex: 1;
    align-items: end;
  }

  i {
    flex: 1;
    min-height: 2px;
    border-radius: 1px 1px 0 0;
    background: var(--fill);
  }
</style>
