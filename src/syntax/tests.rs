//! Scopes and definitions, in the samples and in short, random and very long texts.

use std::cell::Cell;

use bstr::ByteSlice;

use super::samples::SAMPLES;
use super::{Classifier, Kind, Language, Outline, Purpose};

fn outline<'a>(name: &str, text: &'a [u8], purpose: Purpose) -> Outline<'a> {
    let language = Language::of_file(name.as_bytes(), b"#!/bin/sh").unwrap();
    Outline::new(language, text, purpose, &|| true)
}

fn enclosing(name: &str, text: &str, line: usize) -> u64 {
    let mut outline = outline(name, text.as_bytes(), Purpose::Openings);
    outline.place(line as u64, &|| true).enclosing.unwrap_or(0)
}

/// An outline that is asked about one line skips much that one which is asked about all must read.
#[test]
fn each_marked_line_lies_in_the_scope_that_it_names() {
    for (name, sample) in SAMPLES {
        for text in [sample.to_owned(), sample.replace('\n', "\r\n")] {
            let (mut outline, mut checked) = (outline(name, text.as_bytes(), Purpose::Openings), 0);
            for (line, number) in text.lines().zip(1..) {
                let found = outline.place(number as u64, &|| true).enclosing.unwrap_or(0);
                assert_eq!(enclosing(name, &text, number), found, "{name}:{number}: {line}");
                if let Some(Ok(expected)) = line.rsplit_once('@').map(|(_, n)| n.parse::<u64>()) {
                    assert_eq!(found, expected, "{name}:{number}: {line}");
                    checked += 1;
                }
            }
            assert!(checked >= 3, "{name}");
        }
    }
}

#[test]
fn a_hit_lies_in_the_scope_that_a_reader_would_name() {
    for (name, text, expected) in [
        ("a.c", "int lock(void) {\n  hit();\n}\n", 1),
        ("a.java", "int lock(void) {\n  hit();\n}\n", 1),
        ("a.c", "int try(void) {\n  hit();\n}\n", 1),
        ("a.c", "char *requires(void) {\n  hit();\n}\n", 1),
        ("a.c", "int class(void) {\n  hit();\n}\n", 1),
        ("a.c", "struct namespace *get(void) {\n  hit();\n}\n", 1),
        ("a.cc", "void f() {\n try {} catch (int a) {\n  hit();\n}}\n", 1),
        ("a.cc", "auto f = [](int a) {\n  hit();\n};\n", 1),
        ("a.php", "<?php\n$f = function () {\n  hit();\n};\n", 2),
        ("a.jsx", "const B = memo(forwardRef((p, r) => {\n  hit();\n}));\n", 1),
        ("a.jsx", "const B = memo((p) => (\n  hit()\n));\n", 1),
        ("a.jsx", "const B = memo((p) => 1);\nhit();\n", 0),
        ("a.js", "const a = {\n b: 1,\n catch(e) {\n  hit();\n}};\n", 3),
        ("a.ts", "type A<T> = {\n  hit: T;\n};\n", 1),
        ("a.go", "var f = wrap(func() {\n  hit()\n})\n", 1),
        ("a.go", "var c = &C{\n A: 1,\n Run: func() {\n  hit()\n },\n}\n", 3),
        ("a.go", "var m = map[int]func(){\n  1: hit,\n}\n", 0),
        ("a.md", "---\n# a comment\n...\nhit\n", 0),
        ("a.md", "# a\n<pre>\n\n# comment\n</pre>\nhit\n", 1),
        ("a.md", "# a\n<preview>\n\n# b\nhit\n", 4),
        ("a.c", "int a() {\n}\n\nint when(void) {\n  hit();\n}\n", 4),
        ("a.cc", "int f() {\n  struct A {\n    int g() {\n      hit();\n}};}\n", 3),
        ("a.cc", "A::A(int a)\n  : hit(B{a, {1}}),\n  c(2) {\n}\n", 1),
        ("a.java", "class A {\nint lock() {\n  hit();\n}}\n", 2),
        ("a.java", "class A {\nint requires() {\n  hit();\n}}\n", 2),
        ("a.java", "record R(int a) {\n  R {\n    hit();\n  }\n}\n", 2),
        ("a.java", "enum E {\n  Plus(1) {\n    hit;\n  };\n}\n", 1),
        ("a.cs", "class A {\nvoid F() {\n lock (a) {\n  hit();\n}}}\n", 2),
        ("a.jsx", "const B = forwardRef((p, r) => {\n  hit();\n});\n", 1),
        ("a.tsx", "const B = React.memo<P>(function (p) {\n  hit();\n});\n", 1),
        (
            "a.jsx",
            "function A() {\n  return <p>image/* files</p>;\n}\nfunction B() {\n  hit();\n}\n",
            4,
        ),
        ("a.ts", "it('saves', () => {\n  hit();\n});\n", 1),
        ("a.ts", "describe('a', () => {\n it.each(b)('c', async () => {\n  hit();\n})});\n", 2),
        ("a.js", "function f() {\n const a = on('b', () => {\n  hit();\n})}\n", 1),
        ("a.go", "var f = func() {\n  hit()\n}\n", 1),
        ("a.go", "var (\n f = func() {\n  hit()\n }\n)\n", 2),
        ("a.md", "+++\n# a comment\n+++\nhit\n", 0),
        ("a.md", "# a\n- ```sh\n  # comment\n  ```\nhit\n", 1),
        ("a.md", "# a\n1. - ~~~\n     ~~~\n# b\nhit\n", 4),
    ] {
        let hit = text.lines().position(|line| line.contains("hit")).unwrap() + 1;
        assert_eq!(enclosing(name, text, hit), expected, "{name}: {text}");
    }
}

/// The function starts at `«` and ends at `»`, and each line from one to the other has that extent.
#[test]
fn an_extent_has_the_decorators_and_the_doc_comment() {
    for (name, marked) in [
        (
            "a.c",
            "int a; /* a */\n«/**\n * Doc.\n */\nstatic int\nf(int a,\n  int b)\n{\n}»\nint b;\n",
        ),
        ("a.c", "int a;\n«#define A(x) \\\n  x»\n"),
        ("a.cc", "// Licence.\n\n«template <class T>\nT f() {\n}»\n"),
        ("a.cs", "class A {\n  «/// Doc.\n  [Test]\n  int F() =>\n    1;»\n}\n"),
        ("a.go", "var a = 1\n«// Doc.\nfunc f() {\n}»\n"),
        ("a.go", "var c = C{\n A: 1,\n «Run: func() {\n },»\n}\n"),
        ("a.java", "class A {\n  «/** Doc. */\n  @B({\n    1})\n  void f() { g(); }»\n}\n"),
        ("a.kt", "val a = 1\n«/** Doc. */\n@Test\nfun f() = run {\n}»\nval b = 1\n"),
        ("a.md", "# A\n«## B\ntext»\n## C\n"),
        ("a.php", "<?php\n\n«/** Doc. */\n#[Pure]\nfunction f() {\n}»\n"),
        ("a.py", "a = 1\n«# Doc.\n@b(\n  1)\n@c\ndef f():\n  return \"\"\"\n\"\"\"»\n\nb = 1\n"),
        ("a.rb", "class A\n  «# Doc.\n  def f\n  end»\nend\n"),
        ("a.rs", "//! File.\n«/// Doc.\n#[inline]\nfn f() {\n}»\n"),
        ("a.sh", "#!/bin/sh\n«# Doc.\nf() {\n}»\n"),
        ("a.swift", "let a = 1\n«/// Doc.\n@objc\nfunc f() {\n}»\n"),
        ("a.ts", "let a = 1\n«// Doc.\n@B({\n  c: 1 })\nexport class A {\n}»\n"),
        ("a.js", "«function f() {\n  g({ a: () => 1, b })\n}»\n"),
    ] {
        let line_of =
            |sign| marked.lines().position(|line| line.contains(sign)).unwrap() as u64 + 1;
        let (first, last, text) = (line_of('«'), line_of('»'), marked.replace(['«', '»'], ""));
        for line in first..=last {
            let extent = outline(name, text.as_bytes(), Purpose::Extents).extent(line, &|| true);
            let lines = extent.map(|extent| (extent.first, extent.last));
            assert_eq!(lines, Some((first, last)), "{name}:{line}: {marked}");
        }
    }
}

/// The words that follow a `§` are the definitions, and no others.
#[test]
fn only_the_marked_words_are_definitions() {
    for (name, marked) in [
        (
            "a.c",
            "#define §A(x) b\nint f(void);\nextern int e;\nstatic int §a = 1, *§b[2] __initdata;\n\
            typedef struct §s { int m; } §t, *§p;\nenum §e { §X = Y, §Z };\nstruct s;\nvoid (*§h)(int);\n\
            typedef int (*§cb)(int n);\nEXPORT(a);\nstatic DEFINE(b);\nstruct s §v[] = { /* a */ { .m = 1 }, /* b */ { 2 } };\n\
            int §main(int n) { int local; return f(); }\n\nint §last;\n",
        ),
        (
            "a.cc",
            "namespace n {\nusing §U = int;\nusing a::b;\nclass API §A : B { int m; void p(); §A() {} };\n\
            Map<K, V> §table;\nvoid A::§p() const {}\nTEST(A, B) {}\n}\n",
        ),
        (
            "a.c",
            "struct §class { int m; };\nstatic struct class §c = { 1 }, *§d;\nint §class, §template;\n\
            struct namespace *§n;\nint §throw(void) {}\nregister int §r asm(\"r1\");\n",
        ),
        (
            "a.cc",
            "constexpr int §k{1};\nstd::string §s(\"a\");\nint f(T);\nclass B;\nauto §g = [] { int l{1}; };\n",
        ),
        ("a.php", "<?php\n§$f = function () { $l = 1; };\n"),
        (
            "a.cs",
            "record §R(int A);\nclass §A { int f = 1; int §P { get; } int §Q() => f; abstract void §M(); }\n",
        ),
        (
            "a.go",
            "var §a, §b T\nconst (\n §C = d\n)\ntype §I interface {\n §M()\n}\nfunc (r R) §f(p int) {\n var l int\n}\n",
        ),
        (
            "a.java",
            "@interface §N { int §v() default 1; }\nenum §E { A(1); int f; §E(int a) { g(); } }\n",
        ),
        (
            "a.kt",
            "val §a = B::class\nclass §A(val p: Int) {\n val m = 1\n fun <T> List<T>.§f() = g()\n}\ntypealias §T = A\n",
        ),
        ("a.md", "# §A\ntext\n```\n# b\n```\n"),
        (
            "a.php",
            "<?php\nconst §A = 1;\n§$b = 2;\ninterface §I { function §f($p); }\nfunction §g() { $l = new class {}; }\n",
        ),
        (
            "a.py",
            "§a, §b = c\n§d: int\nif e == 1:\n  f(g=1)\nclass §A:\n  m = 1\n  async def §f(p): pass\n",
        ),
        (
            "a.rb",
            "module §M\n  §A = 1\n  class M::§B < C\n    def self.§f(p)\n      l = 1\n    end\n  end\nend\n",
        ),
        (
            "a.rs",
            "static mut §A: u8 = 1;\nstruct §S<const N: u8>(u8);\nimpl S { fn §f() { let l; } }\n\
            extern \"C\" { fn p(); }\nmacro_rules! §m { () => {} }\nmod a { const §B: u8 = 1; }\n",
        ),
        (
            "a.sh",
            "export §A=1\n§G+=1\nB=1 make\ncase a in\n C=* | D=*) §E=${a%% *} ;;\nesac\n§f() {\n  l=1\n}\n",
        ),
        (
            "a.swift",
            "let §a = 1\nextension B {\n var m: Int { 1 }\n class func §f() {}\n}\nprotocol §P {\n func §g()\n}\n",
        ),
        (
            "a.ts",
            "import type B from 'b'\nconst §a: Map<K, V> = b, §c = 1\ntype §T = B\n\
            interface §I { q: A<B>\n §m(): void; p: () => void }\nclass §A { §f() { let l; const §g: F = () => {}; h() } }\n",
        ),
    ] {
        let (text, language) =
            (marked.replace('§', ""), Language::of_file(name.as_bytes(), b"").unwrap());
        let (mut classifier, mut found) =
            (Classifier::new(language, text.as_bytes(), true), String::new());
        for (offset, character) in text.char_indices() {
            let is_word = |other: char| other.is_alphanumeric() || "_$".contains(other);
            if is_word(character) && !text[..offset].ends_with(is_word) {
                let kind = classifier.kind_at(offset);
                assert_eq!(Classifier::new(language, text.as_bytes(), true).kind_at(offset), kind);
                found.extend((kind == Kind::Definition).then_some('§'));
            }
            found.push(character);
        }
        assert_eq!(found, marked, "{name}");
    }
}

#[test]
fn a_private_methods_name_starts_at_its_sign() {
    let text = b"class A { #f() { this.#f() } }";
    let mut classifier = Classifier::new(Language::JavaScript, text, true);
    assert_eq!([10, 22].map(|at| classifier.kind_at(at)), [Kind::Definition, Kind::Code]);
}

#[test]
fn any_text_gives_scopes_that_have_their_lines() {
    let (mut rng, mut checked) = (fastrand::Rng::with_seed(4), [0; SAMPLES.len()]);
    let steps = crate::testing::setting("BMG_TEST_STEPS", 300);
    for _ in 0..steps {
        // Scraps of every language, cut at any byte.
        let mut text = Vec::new();
        for _ in 0..rng.usize(..12) {
            let sample = SAMPLES[rng.usize(..SAMPLES.len())].1.as_bytes();
            let start = rng.usize(..sample.len());
            text.extend(&sample[start..sample.len().min(start + rng.usize(..60))]);
        }
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        for ((name, _), checked) in SAMPLES.iter().zip(&mut checked) {
            let [mut openings, mut extents, mut definitions] =
                [Purpose::Openings, Purpose::Extents, Purpose::Definitions]
                    .map(|purpose| outline(name, &text, purpose));
            for (line, number) in lines.iter().zip(1..).filter(|_| rng.bool()) {
                let range = openings.lines.range(number);
                assert_eq!(&text[range.clone()], *line);
                definitions.is_definition(range.start.midpoint(range.end));
                assert!(openings.place(number, &|| true).enclosing < Some(number));
                if let Some(extent) = extents.extent(number, &|| true) {
                    assert!(
                        (extent.first..=extent.last).contains(&number),
                        "{name}: {:?}",
                        text.as_bstr()
                    );
                    assert!(extent.last <= lines.len() as u64);
                    *checked += 1;
                }
            }
        }
    }
    assert!(checked.iter().all(|&lines| lines > 0), "no line lay in a scope: {checked:?}");
}

/// Reading the rest of the line, the header or the next 64 KiB at each repeat would take many seconds.
#[test]
fn a_function_is_found_after_any_long_repetition() {
    let (js, c) = ("\n;function f() {\n  hit\n}\n", "\n;class A {\n  hit\n}\n");
    let long_macro = format!("class B {{ {}() :", "A".repeat(1 << 18));
    let cases = [
        ("a.js", "\"", "\\\"", js),
        ("a.js", "'", "\\'", js),
        ("a.js", "`${'", "\\'", "\n}`;function f() {\n  hit\n}\n"),
        ("a.js", "", "=/[]\\", js),
        ("a.js", "", "a=>", js),
        ("a.c", "\"", "\\\"", c),
        ("a.c", "f() : ", "a{}b", c),
        ("a.c", "", "template<=x{}", c),
        ("a.c", "a:", "public:", c),
        ("a.c", &long_macro, "a{}b", c),
        ("a.cs", "", "$\"{\"\"", c),
        ("a.java", "", "a={}", c),
        ("a.rs", "", "'\\\\\\", "\n;fn f() {\n  hit\n}\n"),
        ("a.go", "\"", "\\\"", "\nfunc f() {\n  hit\n}\n"),
        ("a.rb", "", "a <<B\nB\n", "\ndef f\n  hit\nend\n"),
        ("a.sh", "", "a <<B\nB\n", "\nf() {\n  hit\n}\n"),
        ("a.py", "", "'\\", "x\ndef f():\n  hit\n  end\n"),
        ("a.md", "", "<!-- -->\n", "\n# f\n  hit\nend\n"),
    ];
    for (name, start, repeated, end) in cases {
        let text = [start, &repeated.repeat(30_000), end].concat();
        let hit = text.lines().count() - 1;
        assert_eq!(enclosing(name, &text, hit), hit as u64 - 1, "{name}: {repeated}");
    }
}

#[test]
fn nesting_may_have_any_depth() {
    const DEPTH: u64 = 70_000;
    let [opening, closing] = ["function f() {\n", "}\n"].map(|line| line.repeat(DEPTH as usize));
    let text = opening + &closing + "hit\n";
    let mut outline = outline("a.js", text.as_bytes(), Purpose::Openings);
    for line in DEPTH + 1..=2 * DEPTH + 1 {
        let expected = Some(2 * DEPTH + 1 - line).filter(|&opening| opening > 0);
        assert_eq!(outline.place(line, &|| true).enclosing, expected);
    }
    let text = format!(
        "class A {{\n x = {}{}\n f() {{\n hit\n }}\n y\n}}\n",
        "[".repeat(9999),
        "]".repeat(9999)
    );
    assert_eq!([4, 6].map(|line| enclosing("a.js", &text, line)), [3, 1]);
}

#[test]
fn outlining_stops_soon_when_it_is_no_longer_wanted() {
    for (name, sample) in SAMPLES {
        let language = Language::of_file(name.as_bytes(), sample.as_bytes()).unwrap();
        let text = "<?php ".to_owned() + &"a\n".repeat(200_000);
        // How often it asks shows how far it has read.
        let run = |wanted_for: usize| {
            let asked = Cell::new(0);
            let is_wanted = || asked.replace(asked.get() + 1) < wanted_for;
            Outline::new(language, text.as_bytes(), Purpose::Openings, &is_wanted)
                .place(200_000, &is_wanted);
            asked.get()
        };
        assert!(run(usize::MAX) >= 40, "{name}");
        assert!(run(3) <= 6, "{name}");
    }
}
