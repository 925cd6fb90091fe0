<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import Icon from './Icon.svelte'

  const TYPING_MS = 200
  const { label, placeholder }: { label: string; placeholder: string } = $props()
  const q = $derived(address.parameters.q ?? '')
  let input: HTMLInputElement
  let timer: ReturnType<typeof setTimeout> | undefined

  $effect(() => {
    if (input.value.trim() !== q) input.value = q
  })
  $effect(() => () => clearTimeout(timer))

  /** Refining a search doesn't add to the history. */
  function search(): void {
    clearTimeout(timer)
    address.change({ q: input.value.trim() }, { replace: q !== '' })
  }

  function searchSoon(): void {
    clearTimeout(timer)
    timer = setTimeout(search, TYPING_MS)
  }

  function focusOnSlash(event: KeyboardEvent): void {
    if (event.key !== '/' || (event.target as Element).closest('input, select, textarea')) return
    event.preventDefault()
    input.focus()
    input.select()
  }
</script>

<svelte:window onkeydown={focusOnSlash} />

<div role="search">
  <span class="muted"><Icon name="search" /></span>
  <input
    class="field"
    type="search"
    aria-label={label}
    {placeholder}
    maxlength="2048"
    spellcheck="false"
    autocomplete="off"
    bind:this={input}
    oninput={searchSoon}
    onkeydown={(event) => event.key === 'Enter' && search()}
  />
  <kbd class="wide-only" aria-hidden="true">/</kbd>
</div>

<style>
  div {
    position: relative;
    display: flex;
    flex: 1 1 240px;
    align-items: center;
  }

  input {
    width: 100%;
    padding-left: 30px;
    text-overflow: ellipsis;
  }

  span,
  kbd {
    position: absolute;
    pointer-events: none;
  }

  span {
    left: 10px;
  }

  kbd {
    right: 7px;
    padding: 0 6px;
    border: 1px solid var(--line);
    border-radius: 4px;
    color: var(--muted);
    font: 11px/16px var(--sans);
  }

  input:is(:focus, :not(:placeholder-shown)) + kbd {
    display: none;
  }
</style>
