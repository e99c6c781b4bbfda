//! Every example and every model in the manual is a model file too.

use pasoa::{Model, ModelFile};
use pasoa_tests::twins::assert_twins;
use pasoa_tests::{files_in, in_repository};

macro_rules! examples {
    ($($example:ident: $path:literal is $model:ident;)*) => {
        $(
            #[allow(dead_code)]
            #[path = $path]
            mod $example;
        )*

        #[test]
        fn examples_give_the_same_numbers_from_their_files() {
            $(assert_twins(&$example::$model::default(), include_str!($path), &[]);)*
            let has_model = |path: &&_| std::fs::read_to_string(path).unwrap().contains("#[pasoa_model]");
            assert_eq!(files_in("pasoa/examples", "rs").iter().filter(has_model).count(), [$($path),*].len());
        }
    };
}

examples! {
    cooling: "../../../pasoa/examples/cooling.rs" is Cooling;
    discrimination: "../../../pasoa/examples/discrimination.rs" is Forgetting;
    dose_response: "../../../pasoa/examples/dose_response.rs" is DoseResponse;
    plate: "../../../pasoa/examples/plate.rs" is Binding;
}

#[test]
fn the_manuals_models_load() {
    let mut count = 0;
    for page in files_in("docs", "md").into_iter().chain([in_repository("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks =
            text.split("```").filter_map(|block| block.strip_prefix("rust")?.split_once('\n'));
        for (_, code) in blocks.filter(|(_, code)| code.contains("\n#[pasoa_model]")) {
            let mut model =
                ModelFile::parse(code).unwrap_or_else(|error| panic!("{page:?}: {error}"));
            if code.contains("WARDS") {
                model.set_constant("WARDS", "3").unwrap();
            }
            if code.contains("left: fn") {
                model.set_function("left", |point| vec![(-point[0] * point[1]).exp()]).unwrap();
            }
            model.definition().unwrap();
            count += 1;
        }
    }
    assert!(count >= 4, "{count}");
}
