#[derive(Default)]
pub(super) struct Models;
pub(super) fn read(_: &std::path::Path, _: &super::LoadOptions, _: &mut Models) -> crate::Result<crate::Scene> {
    todo!()
}
