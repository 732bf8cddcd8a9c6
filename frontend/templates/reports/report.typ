// The physician's report. All that people typed arrives as JSON strings, never as markup.
#let data = json(bytes(sys.inputs.report))
#let scans = data.scans
#let soft = luma(70)
#let rule = 0.4pt + luma(170)
#let scripts = (
  "Devanagari", "Tamil", "Bengali", "Telugu", "Kannada", "Malayalam", "Gujarati", "Gurmukhi",
  "Oriya", "Sinhala", "Arabic", "Hebrew", "Thai", "CJK SC",
)

#set document(title: "PulseCamp report " + data.code)
#set page(paper: "a4", margin: (x: 15mm, y: 13mm))
#set text(font: ("Noto Sans", ..scripts.map(script => "Noto Sans " + script)), size: 9pt, dir: ltr)
#set par(leading: 0.62em, spacing: 0.85em)
#show heading: set text(size: 9.5pt)
#show heading: it => block(
  above: 1.3em, below: 0.7em, width: 100%, inset: (bottom: 3.5pt), stroke: (bottom: 0.6pt), it.body,
)

#let small(body) = text(size: 7.5pt, fill: soft, body)

// Lets a word that is longer than any real one break, rather than run off the page.
#let typed(words) = words.replace(regex("\\S{24,}"), found => {
  let letters = found.text.clusters()
  if letters.len() < 24 { found.text } else { letters.chunks(4).map(array.join).join("\u{200B}") }
})

#let flowed(entry) = entry.text.replace(regex("\\s*\n\\s*"), " / ").clusters()

#let entries(all, count, letters) = for entry in all.slice(0, calc.min(count, all.len())) {
  let whole = flowed(entry)
  let words = typed(whole.slice(0, calc.min(letters, whole.len())).join(default: ""))
  par[*#typed(entry.lead):* #words#if whole.len() > letters [… _(cut short)_]]
}

#let omitted(all, count, letters, kind) = {
  let kept = all.slice(0, calc.min(count, all.len()))
  if kept.len() < all.len() { (str(all.len() - kept.len()) + " of " + str(all.len()) + " " + kind,) }
  if kept.any(entry => flowed(entry).len() > letters) { ("the end of long " + kind,) }
  ()
}

#let masthead = {
  grid(
    columns: (1fr, auto),
    text(size: 11pt)[*PulseCamp* #if data.cuff_only [blood pressure] else [carotid] screening report],
    text(size: 11pt)[*#data.day*#if not data.sign_off.signed [ · *Not signed off*]],
  )
  line(length: 100%, stroke: 1.2pt)
  if data.training {
    block(width: 100%, inset: 5pt, stroke: (dash: "dashed"), align(center)[
      *Training report. It is not about a real person.*
    ])
  }
  let name-size = if data.name.clusters().len() > 40 { 11pt } else { 15pt }
  block(above: 1.4em, below: 1.2em, text(size: name-size, weight: "bold", typed(data.name)))
  par[*#data.code* · #typed(data.facts.join(" · "))]
  par[Camp: #typed(data.camp)]
  if json(bytes(sys.inputs.unprintable)) [
    *Some letters have no font here, and are printed as their Unicode numbers in square brackets.
    Go by the code, and read them on screen.*
  ]
}

#let pressure(count) = [
  #let cuff = data.pressure
  = Blood pressure
  #if cuff.mean == none [No reading at rest.] else [
    #text(size: 18pt, weight: "bold", cuff.mean) mmHg, resting mean

    #cuff.class
  ]

  Next step: *#cuff.step*

  #if cuff.child [*Under 18: the limits for adults do not apply.*] else if cuff.pregnant [
    *Pregnant: the limits for adults do not apply.*
  ]

  #if cuff.uneven [*Irregular rhythm in a scan: cuff readings may be unreliable.*]

  #small(cuff.readings.slice(0, calc.min(count, cuff.readings.len())).join(" · "))
]

#let intake = [
  = Intake
  #if data.intake == () [Not recorded.] else {
    let cells = data.intake.map(((label, value)) => (text(fill: soft, label), typed(value)))
    grid(columns: (auto, 1fr), column-gutter: 1em, row-gutter: 0.7em, ..cells.flatten())
  }

  Ten-year risk of heart attack or stroke: *#data.risk.value* \
  #small(data.risk.remarks)
]

#let standing(picture) = block(width: 100%, height: 11mm, {
  let label(at, dy, body) = place(dx: at * 1% - 10mm, dy: dy, box(width: 20mm, align(center, body)))
  let (low, high) = picture.band.map(end => end.first())
  let (here, value) = picture.value
  place(dy: 5.5mm, line(length: 100%, stroke: rule))
  place(dx: low * 1%, dy: 3.7mm, rect(width: (high - low) * 1%, height: 3.6mm, fill: luma(220)))
  if picture.range != () {
    let (from, to) = picture.range
    place(dx: from * 1%, dy: 5.5mm, line(length: (to - from) * 1%, stroke: 1.2pt))
  }
  place(dx: here * 1% - 1.3mm, dy: 4.2mm, circle(radius: 1.3mm, fill: black))
  label(here, 0mm, strong(value))
  for (at, end) in picture.band { label(at, 8.3mm, small(end)) }
})

#let opening(meaning) = if meaning.picture == none [#meaning.sentence #strong[#meaning.rise]] else {
  grid(
    columns: (3fr, 2fr),
    column-gutter: 8mm,
    [*#meaning.sentence #meaning.rise* \ #small(typed(meaning.picture.key))],
    standing(meaning.picture),
  )
}

#let markers = [
  = Carotid markers
  #if scans.meaning != none { opening(scans.meaning) }
  #if scans.columns == () { typed(scans.absent) } else {
    let heads = scans.columns.map(scan => table.cell(colspan: 3)[
      *Scan #scan.number: #scan.setup* \
      #small(scan.facts) \
      #if scan.made_up { text(size: 7.5pt, strong(scan.source)) } else { small(scan.source) }
    ])
    let rows = scans.rows.map(row => (
      [#row.label #small(row.unit)],
      row.cells.map(cell => (strong(cell.value), small(cell.range), small(cell.centile))),
    ))
    table(
      columns: (auto, ..(3fr, 6fr, 3.8fr) * heads.len()),
      inset: (x: 2pt, y: 3.2pt),
      align: left + bottom,
      stroke: (_, y) => if y > 0 { (bottom: rule) },
      [], ..heads,
      [], ..(small[Value], small[95% range], small[Centile]) * heads.len(),
      ..rows.flatten(),
    )
    par(small(typed(scans.centiles)))
  }
]

#let waveform(wave, height) = layout(size => {
  let width = size.width - 10mm
  let share(value, ticks) = (value - ticks.first().at(0)) / (ticks.last().at(0) - ticks.first().at(0))
  let x(time) = share(time, wave.x) * width
  let y(value) = (1 - share(value, wave.y)) * height
  pad(left: 8mm, top: 1mm, bottom: 4mm, block(width: width, height: height, {
    for (value, label) in wave.y {
      place(dy: y(value), line(length: width, stroke: rule))
      place(dx: -13mm, dy: y(value) - 1mm, box(width: 12mm, align(right, small(label))))
    }
    for (time, label) in wave.x {
      place(dx: x(time) - 5mm, dy: height + 1.5mm, box(width: 10mm, align(center, small(label))))
    }
    for (number, points) in wave.lines.enumerate(start: 1) {
      let (first, ..rest) = points.map(((time, value)) => (x(time), y(value)))
      let stroke = if number == wave.lines.len() { 1.2pt + black } else { 0.4pt + luma(140) }
      place(curve(stroke: stroke, curve.move(first), ..rest.map(point => curve.line(point))))
    }
  }))
})

#let waves(height) = [
  #let wave = scans.wave
  = Waveform of scan #scans.columns.first().number
  #waveform(wave, height)
  #small[
    #wave.title against time (s). #wave.lines.len() of #wave.beats accepted beats, a typical one
    in black. #if wave.redrawn [Drawn by a later algorithm than gave the numbers.]
  ]
]

#let earlier = [
  = Earlier visits
  #if data.earlier == () [None on record.] else {
    grid(columns: 3, column-gutter: 1em, row-gutter: 0.7em, ..data.earlier.flatten())
    par(small[
      Resting values. In a published survey, repeat readings of β differed by about 20% on
      average: a small change is not a trend.
    ])
  }
]

#let closing(count, letters) = {
  let readings = data.pressure.readings.len()
  let left-off = (
    if scans.left_off != "" { "other scans (" + scans.left_off + ")" },
    if scans.columns != () { "further markers" },
    if readings > 2 * count { str(readings - 2 * count) + " later cuff readings" },
    if data.more_earlier { "older visits" },
    ..omitted(scans.remarks, count, 400, "remarks on the scans"),
    ..omitted(data.referrals, count, 500, "referrals"),
    ..omitted(data.notes, count, letters, "notes"),
  ).filter(item => item != none)
  block(above: 1.3em, width: 100%, inset: 7pt, stroke: 1pt)[
    *#if data.sign_off.signed [Signed off by] else [Not signed off.]* #typed(data.sign_off.text)
  ]
  if left-off != () {
    text(size: 7.5pt)[*Left off this page, and kept in the record:* #left-off.join("; ").]
  }
  par(small[
    *Limits.* This is a screening, not a diagnosis. PulseCamp is not a certified medical device, and
    is not clinically validated. #if not data.cuff_only [A range covers what is known to be unsure in one scan: the beats,
    the walls, the scale, the cuff and the method. A centile is not a normal limit, and carotid-femoral
    limits do not apply to local carotid values. Stiffness alone refers no one.]
  ])
  par(small[#if scans.versions != () [Algorithm #scans.versions.join(", ") · ]#data.printed])
}

// `count` limits each list, and `letters` each note.
#let sheet(count, letters, wave-height) = {
  masthead
  v(0.6em)
  grid(columns: (1fr, 1fr), column-gutter: 8mm, pressure(2 * count), intake)
  if not data.cuff_only { markers }
  small(entries(scans.remarks, count, 400))
  v(0.6em)
  if scans.wave == none { earlier } else {
    grid(columns: (1fr, 1fr), column-gutter: 8mm, waves(wave-height), earlier)
  }
  [= Referral]
  if data.referrals == () [None.] else { entries(data.referrals, count, 500) }
  [= Notes]
  if data.notes == () [None.] else { entries(data.notes, count, letters) }
  closing(count, letters)
}

// The fullest sheet that fits. If not even the last does, it is shrunk to fit.
#layout(size => {
  let tries = (
    (12, 6000, 38mm), (8, 2000, 24mm), (4, 900, 24mm), (3, 450, 22mm), (2, 300, 20mm), (1, 300, 20mm),
  )
  for room in tries {
    let body = block(width: size.width, sheet(..room))
    let height = measure(body).height
    if height <= size.height { return body }
    if room == tries.last() {
      let whole = box(width: size.width, height: height, body)
      return place(top + left, scale(size.height / height * 100%, origin: top + left, whole))
    }
  }
})
