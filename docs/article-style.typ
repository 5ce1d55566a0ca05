// The article's layout, and its ways to look a number up and to print it.

#let article(title: none, author: none, body) = {
  set document(title: title, author: author)
  set page(paper: "a4", margin: (x: 2.25cm, y: 2.1cm), numbering: "1")
  set text(size: 11pt, lang: "en", region: "gb")
  set par(justify: true, leading: 0.6em, spacing: 1em)
  set heading(numbering: "1.1")
  set math.equation(numbering: "(1)")
  set figure(placement: top)
  set table(stroke: none, inset: (x: 4pt, y: 2.6pt))
  show heading: set block(above: 1.3em, below: 0.7em)
  show heading.where(level: 1): set text(13pt)
  show heading.where(level: 2): set text(11pt)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: set text(9pt)
  show figure.caption: set align(left)
  show table: set par(justify: false)
  show regex("\b(A-NSGA-III|NSGA-I+|MOEA/D(-AWA)?|RVEA-iGNG|AR-MOEA|I?DTLZ\d(-\d+)+)"): box

  align(center, {
    par(justify: false, text(16pt, strong(title)))
    author
    if "runs" in sys.inputs {
      par(emph[These numbers are not known to be the stored runs', for which the words were written.])
    }
  })
  body
}

// A table whose first row has the headings.
#let ruled(rows, size: 9pt, ..options) = text(size, table(
  columns: rows.first().len(),
  align: left,
  ..options,
  table.hline(),
  table.header(..rows.first().map(strong)),
  table.hline(stroke: 0.4pt),
  ..rows.slice(1).flatten(),
  table.hline(),
))

// The rows that have these values, how many they are, and the only one.
#let where(rows, ..values) = rows.filter(row => values.named().pairs().all(((k, v)) => row.at(k) == v))
#let count(rows, ..values) = where(rows, ..values).len()
#let the(rows, ..values) = {
  let (row,) = where(rows, ..values)
  row
}

// A small count as a word.
#let word(n) = "none one two three four five six seven eight nine ten".split().at(int(n), default: str(n))

// A number with so many decimals, or with so many digits in all.
#let fixed(x, decimals: 2) = {
  let (whole, ..rest) = str(calc.round(x, digits: decimals)).split(".")
  let fraction = rest.join(default: "")
  if decimals > 0 { whole + "." + fraction + "0" * (decimals - fraction.len()) } else { whole }
}
#let digits(x, n) = fixed(x, decimals: n - 1 - calc.floor(calc.log(calc.max(x, 1e-9))))

// How far a ratio lies from 1, and an interval.
#let percent(ratio) = fixed(100 * calc.abs(ratio - 1), decimals: 0) + "%"
#let span(row) = fixed(row.low) + " to " + fixed(row.high)
