//! In each sample, a line with `@N` must lie in the scope that line N opens, and `@0` in none.

use super::{Language, Outline};

const SAMPLES: [(&str, &str); 12] = [
    (
        "a.c",
        r#"int global; // @0
static void __printf(1, 2)
log(const char *format,
    ...) __acquires(lock) // @3
{
    list_for_each(item, list) {
        puts("}"); /* } */ char c = '}'; // @3
    }
#ifdef A
    if (a) {
#else
    if (b) {
#endif
    }
} // @3
#define OPEN { \
    {
struct ops table = {
    .open = open, // @0
};
struct page *alloc(void) {
    return 0; // @21
}
struct page {
    int flags; // @24
};
"#,
    ),
    (
        "a.cpp",
        r#"namespace geometry {
int count; // @0
template <class T = int>
class Point : public Base<T> {
public:
    Point(T x) : x_{x}, y_(0) {
        auto f = [&](int a) { // @6
            return R"(})"; // @6
        };
    }
    bool operator==(const Point &other) const {
        return 1'000; // @11
    }
    T x_; // @4
};
auto Point::norm() const -> decltype(x_) {
    return x_; // @16
}
}
"#,
    ),
    (
        "a.rs",
        r##"use std::fmt; // @0
impl<'a> Reader<'a> {
    #[inline]
    pub fn read(&self, buffer: [u8; 4]) -> impl Fn() { // @2
        fn helper() {
            let _ = (r#"}"#, '}'); /* /* } */ } */ // @5
        }
        move || { // @4
        }
    }
    const N: fn(u8) = f; // @2
}
// @0
"##,
    ),
    (
        "a.go",
        r#"var x = func() {
	return // @0
}
func (s *Server) Run(v interface{}) struct{} {
	go func() {
		print(`}`) // @4
	}()
}
type (
	Server struct {
		port int // @10
	}
)
"#,
    ),
    (
        "a.py",
        r#"import os # @0
class Store:
    @cache
    async def load(self,
path): # @4
        def inner():
            return """
def fake(): @6
"""
        return inner # @4
# a comment at the margin
    size = 1 # @2

main() # @0
"#,
    ),
    (
        "a.js",
        r#"const limit = /[}{]/ // @0
export const load = async ({ path }) => {
  items.forEach(item => {
    log(`${item.map(x => `}`)}`) // @2
  })
  function inner() {
    return <p>don't</p> // @6
  }
  if (path) { // @2
  }
}
class View extends mixin(Base) {
  catch(error) {
    return { render: function () {
      draw() // @14
    } } // @14
  }
  size = 1 // @12
}
"#,
    ),
    (
        "a.ts",
        r#"interface Options {
  depth: number // @1
}
export function walk<T extends { id: string }>(root: T): { count: number } {
  return { count: 1 } // @4
}
const Row = (props: Props): Element => (
  render(props) // @7
)
let done = true // @0
"#,
    ),
    (
        "A.java",
        r#"import java.util.List; // @0
@Deprecated(since = "9")
public class Store<T> {
    @Test(timeout = 5)
    public void load(String path) throws IOException {
        run(new Runnable() {
            public void run() {
                print("}"); // @7
            }
        });
        synchronized (this) { // @5
        }
    }
    int size = Store.class.hashCode(); // @3
}
"#,
    ),
    (
        "A.cs",
        r#"namespace Shop {
    // @0
    public class Cart<T> : Base where T : class {
        public int Count {
            get { return @"""}\".Length; } // @4
        }
        public Cart(int size) : base(size) {
            int Local(int a) {
                return $"{(a ? "}" : "b")}"; // @8
            }
            foreach (var item in items) { // @7
            }
        }
        int Twice(int a) =>
            a * 2; // @14
        int size; // @3
    }
}
"#,
    ),
    (
        "a.rb",
        r#"require "json" # @0
class Store
  def empty?; true; end
  def size = 1
  LIMIT = 3 # @2
  private def load(path)
    items.each do |item|
      puts <<~TEXT
  end @6
      TEXT
    end
    path # @6
  end
end
main # @0
"#,
    ),
    (
        "run",
        r#"#!/usr/bin/env bash
short() { echo "${1}"; }
set -e # @0
build()
{
    cat <<EOF
}
EOF
    make # @4
}
function clean {
    awk '{
}' list # it's
    rm -f out # @11
}
build # @0
"#,
    ),
    (
        "a.md",
        r#"---
title: x
---
@0
# Guide
```sh
# not a heading
```
@5
## Install @5
@10

Usage
-----
@13
# Other @0
"#,
    ),
];

#[test]
fn each_marked_line_lies_in_the_scope_that_it_names() {
    for (name, sample) in SAMPLES {
        for text in [sample.to_owned(), sample.replace('\n', "\r\n")] {
            let language = Language::of_file(name.as_bytes(), text.as_bytes()).unwrap();
            let outline = Outline::new(text.as_bytes(), language);
            let mut checked = 0;
            for (line, number) in text.lines().zip(1..) {
                if let Some(expected) =
                    line.rsplit_once('@').and_then(|(_, n)| n.parse::<u64>().ok())
                {
                    let found = outline.enclosing(number).map_or(0, |opening| opening.number);
                    assert_eq!(found, expected, "{name}:{number}: {line}");
                    checked += 1;
                }
            }
            assert!(checked >= 3, "{name}");
        }
    }
}

#[test]
fn any_text_gives_whole_earlier_lines() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..3000 {
        // Scraps of every language, cut at any byte.
        let mut text = Vec::new();
        for _ in 0..rng.usize(..12) {
            let sample = SAMPLES[rng.usize(..SAMPLES.len())].1.as_bytes();
            let start = rng.usize(..sample.len());
            text.extend(&sample[start..sample.len().min(start + rng.usize(..60))]);
        }
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        for (name, sample) in SAMPLES {
            let language = Language::of_file(name.as_bytes(), sample.as_bytes()).unwrap();
            let outline = Outline::new(&text, language);
            for number in 1..=lines.len() as u64 {
                if let Some(opening) = outline.enclosing(number) {
                    assert!(opening.number < number);
                    assert_eq!(&text[opening.range.clone()], lines[opening.number as usize - 1]);
                }
            }
        }
    }
}
