//! For the tests: a file's name and text in each language that has scopes.
//!
//! A line with `@N` must lie in the scope that line N opens, and one with `@0` in none.

pub(super) const SAMPLES: [(&str, &str); 15] = [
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
	return // @1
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
        "a.kt",
        r#"import a.b // @0
data class Point(
    val x: Int, // @2
)
class Store : Base() {
    val size = 1 // @5
    fun load(path: String) {
        items.forEach { print("${it}}") // @7
        }
    }
    fun twice(a: Int) =
        a * 2 // @11
    val last = 2 // @5
}
"#,
    ),
    (
        "a.swift",
        r#"import Foundation // @0
extension Store: Codable {
    var size: Int {
        if let a = b { return 1 } // @3
    }
    class func load(path: String = "}")
        throws -> Int { // @6
        items.map { $0 } // @6
    }
    let limit = 3 // @2
}
"#,
    ),
    (
        "a.php",
        r#"<?php
use function a\b; // @0
class Store extends Base {
    public static function &load($path = '}') {
        $f = function () use ($path) {
            return Store::class; // @4
        };
    }
    const LIMIT = 3; // @3
}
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
