<script lang="ts">
  import { sum } from 'd3-array'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import type { Histogram } from '../../../collector/threads/read/schemas.ts'
  import { counted, formatCount } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import Badge from '../ui/Badge.svelte'
  import { statuses } from '../ui/status.ts'
  import HistogramBars from './HistogramBars.svelte'

  const { counts, error }: { counts: Histogram | undefined; error: string | undefined } = $props()
  const chosen = $derived(statuses.filter((status) => address.parameters.status?.split(',').includes(status)))
  const shown = $derived(chosen.length > 0 ? chosen : statuses)
  const total = (status: Status): number => sum(counts?.buckets ?? [], (bucket) => bucket.counts[status])

  function toggle(status: Status): void {
    address.change({ status: statuses.filter((each) => chosen.includes(each) !== (each === status)).join() })
  }
</script>

<section class="card" aria-label="Threads over time">
  <div class="row wrap top">
    <h2 class="number">{counts ? counted(sum(shown, total), 'thread') : 'Threads'}</h2>
    <div class="row wrap statuses" role="group" aria-label="Status">
      {#each statuses as status (status)}
        <button class="row" data-tone={status} aria-pressed={chosen.includes(status)} onclick={() => toggle(status)}>
          <Badge tone={status} />
          <span class="number">{counts ? formatCount(total(status)) : ''}</span>
        </button>
      {/each}
    </div>
  </div>
  <div class="plot">
    {#if error}
      <p class="muted" role="status">Could not count the threads. {error}</p>
    {:else if counts}
      <HistogramBars {counts} {shown} />
    {/if}
  </div>
</section>

<style>
  .top {
    justify-content: space-between;
    padding: 8px 10px 4px 16px;
  }

  .statuses {
    gap: 4px;
  }

  button {
    gap: 6px;
    height: 26px;
    padding: 0 8px;
    border: 1px solid transparent;
    border-radius: var(--radius);
    font-size: var(--small);
  }

  button:hover,
  [aria-pressed='true'] {
    background: var(--wash);
  }

  [aria-pressed='true'] {
    border-color: var(--fill);
  }

  .plot {
    height: 108px;
    margin: 0 16px 0 4px;
  }

  p {
    padding: 36px 12px 0;
    text-align: center;
  }

  @media (width < 720px) {
    .statuses {
      margin-left: -8px;
    }
  }
</style>
